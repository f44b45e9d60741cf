package status

import (
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/yangbridge/yangbridge/gateway/internal/feed"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
	pb "github.com/yangbridge/yangbridge/proto/yangbridge/v1"
)

// severity is from best to worst.
var severity = []pb.State{
	pb.State_STATE_ACTIVE, pb.State_STATE_COMPLETED, pb.State_STATE_WAITING, pb.State_STATE_SUSPENDED,
	pb.State_STATE_UNVERIFIED, pb.State_STATE_TERMINATED, pb.State_STATE_FAILED,
}

// writer turns a Status into a sample.
type writer struct {
	set   *schema.Set
	path  source.Path
	batch source.Batch
}

func (w *writer) wants(top string) bool { return len(w.path) == 0 || w.path[0].Name == top }

func (w *writer) write(ctx context.Context, s feed.Status) error {
	w.batch.Reset()
	w.batch.Time, w.batch.Begins, w.batch.Ends = time.Now().UnixNano(), true, true
	w.batch.Edit(source.Merge)
	for _, part := range []struct {
		name  string
		write func(*schema.Node, feed.Status)
	}{{"connection", w.connection}, {"schema", w.schema}, {"subscriptions", w.subscriptions}} {
		top, err := w.set.Top(ctx, Module.Name, part.name)
		if err != nil {
			return err
		}
		if w.wants(part.name) {
			part.write(top, s)
		}
	}
	return nil
}

// text leaves out what is empty.
func (w *writer) text(parent *schema.Node, entry int32, name, value string) {
	if value != "" {
		w.batch.AddLeaf(parent.Child("", name), entry, source.AppendBytes(nil, source.String, []byte(strings.ToValidUTF8(value, "\uFFFD"))))
	}
}

func (w *writer) connection(top *schema.Node, s feed.Status) {
	switch {
	case s.Connecting:
		w.text(top, source.Root, "state", "connecting")
	case s.Connection != nil:
		w.text(top, source.Root, "state", "disconnected")
		w.text(top, source.Root, "reason", s.Connection.Error())
	default:
		w.text(top, source.Root, "state", "connected")
	}
}

func (w *writer) schema(top *schema.Node, s feed.Status) {
	if s.Schema == nil {
		return
	}
	w.text(top, source.Root, "content-id", s.Schema.ContentID)
	// Subscriptions know the versions that only a module's text gives.
	versions := map[[2]string]string{}
	for _, sub := range s.Subscriptions {
		for _, m := range sub.Info.GetModules() {
			if m.GetVersion() != "" {
				versions[[2]string{m.GetName(), m.GetRevision()}] = m.GetVersion()
			}
		}
	}
	list := top.Child("", "module")
	for _, m := range Stated(s.Schema) {
		if version, ok := versions[[2]string{m.Name, m.Revision}]; ok {
			m.Version = version
		}
		entry := w.batch.AddEntry(list, source.Root)
		w.text(list, entry, "name", m.Name)
		w.text(list, entry, "revision", m.Revision)
		w.text(list, entry, "version", m.Version)
	}
}

// Stated returns the modules that the device has said it has, by name.
func Stated(s *source.Schema) (modules []schema.Module) {
	names := slices.Collect(maps.Keys(s.Announced))
	for _, m := range s.Set.Modules() {
		names = append(names, m.Name)
	}
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		if m, ok := s.Evidence(name); ok {
			modules = append(modules, m)
		}
	}
	return modules
}

func (w *writer) subscriptions(top *schema.Node, s feed.Status) {
	list := top.Child("", "subscription")
	for rest := s.Subscriptions; len(rest) > 0; {
		worst := rest[0].Info
		for ; len(rest) > 0 && rest[0].Info.GetPath() == worst.GetPath() && rest[0].Info.GetTrigger() == worst.GetTrigger(); rest = rest[1:] {
			worse := slices.Index(severity, rest[0].Info.GetState()) - slices.Index(severity, worst.GetState())
			if translated := rest[0].Info.GetSchemaChange().GetVerdict() == pb.Verdict_VERDICT_TRANSLATED; worse > 0 || worse == 0 && translated {
				worst = rest[0].Info
			}
		}
		entry := w.batch.AddEntry(list, source.Root)
		w.text(list, entry, "path", worst.GetPath())
		w.text(list, entry, "trigger", worst.GetTrigger())
		w.text(list, entry, "mode", worst.GetMode())
		w.text(list, entry, "state", strings.ToLower(strings.TrimPrefix(worst.GetState().String(), "STATE_")))
		w.text(list, entry, "reason", worst.GetReason())
		w.text(list, entry, "schema-change", worst.GetSchemaChange().GetSummary())
		w.batch.AddLeaf(list.Child("", "lost"), entry, source.AppendNumber(nil, source.Uint64, worst.GetLostMessages()))
	}
}
