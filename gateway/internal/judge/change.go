package judge

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/internal/compare"
	"github.com/yangbridge/yangbridge/gateway/source"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

// maxFindings keeps the extension small.
const maxFindings = 100

// describeChange says what s means for the path of old. It returns nil if the
// device's schema is the same, and only more or less is known about it.
func describeChange(ctx context.Context, old *Binding, s *source.Schema) *pb.SchemaChange {
	var moved, unread []string
	for _, name := range old.Selection.Modules {
		was, _ := old.Schema.Evidence(name)
		is, _ := s.Evidence(name)
		if was.Revision == "" || is.Revision == "" || was.Revision == is.Revision {
			continue
		}
		moved = append(moved, fmt.Sprintf("%s %s -> %s", name, was.Revision, is.Revision))
		before, _ := headerOf(ctx, old.Schema, name)
		after, _ := headerOf(ctx, s, name)
		if !old.Selection.Whole() && (before.Revision != was.Revision || after.Revision != is.Revision) {
			unread = append(unread, name)
		}
	}
	listed := old.Schema.Listed && s.Listed
	switch {
	case len(moved) == 0 && !newContentID(old.Schema, s) && (!listed || old.Schema.Set.Same(s.Set)):
		return nil
	case len(unread) > 0:
		return unknownChange(moved, "the text of both revisions of "+strings.Join(unread, ", ")+" is needed in yang-dirs")
	case len(moved) == 0 && !listed:
		return unknownChange(nil, "the content-id has changed, and the target has no NETCONF access to its library")
	}
	findings, err := compare.Sets(ctx, old.Schema.Set, s.Set, old.Selection.Query)
	if err != nil {
		return unknownChange(moved, err.Error())
	}
	return changeOf(findings)
}

func changeOf(findings []compare.Finding) *pb.SchemaChange {
	change := &pb.SchemaChange{Verdict: pb.Verdict_VERDICT_UNTOUCHED, Summary: "untouched", Findings: exported(findings)}
	if slices.ContainsFunc(findings, func(f compare.Finding) bool { return f.Breaking }) {
		change.Verdict, change.Summary = pb.Verdict_VERDICT_BREAKING, "breaking: "+Clean(summarize(findings, true))
	} else if len(findings) > 0 {
		change.Verdict, change.Summary = pb.Verdict_VERDICT_COMPATIBLE, "compatible: "+Clean(summarize(findings, false))
	}
	return change
}

func exported(findings []compare.Finding) (all []*pb.Finding) {
	for _, f := range findings[:min(len(findings), maxFindings)] {
		all = append(all, &pb.Finding{
			Path: Clean(f.Path), Kind: f.Kind, Breaking: f.Breaking, Old: Clean(f.Old), New: Clean(f.New), Module: Clean(f.Module),
		})
	}
	return all
}

func unknownChange(moved []string, why string) *pb.SchemaChange {
	return &pb.SchemaChange{Summary: Clean("unknown: " + strings.Join(append(moved, why), "; "))}
}

// WithUnsent adds to a change the leaves that the device sent before it, and has
// not since. They may only be late, so they break no pin.
func WithUnsent(change *pb.SchemaChange, leaves []string) *pb.SchemaChange {
	const most = 10
	if len(leaves) == 0 {
		return change
	}
	names := strings.Join(leaves[:min(len(leaves), most)], ", ")
	if len(leaves) > most {
		names += fmt.Sprintf(" and %d more", len(leaves)-most)
	}
	next := &pb.SchemaChange{Summary: "unknown: the new release does not send " + names, Findings: slices.Clone(change.GetFindings())}
	if change.GetVerdict() == pb.Verdict_VERDICT_BREAKING {
		next.Verdict, next.Summary = change.GetVerdict(), change.GetSummary()+"; the new release does not send "+names
	}
	for _, leaf := range leaves[:min(len(leaves), maxFindings)] {
		next.Findings = append(next.Findings, &pb.Finding{Path: leaf, Kind: "not-sent"})
	}
	return next
}
