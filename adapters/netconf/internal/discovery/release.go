package discovery

import (
	"cmp"
	"context"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/session"
)

// releaseFunc reads a device's release. If the device refuses, the error is a
// *session.Error, and there may be a rougher answer with it.
type releaseFunc func(context.Context, *session.Session) (string, error)

var (
	bracketed      = regexp.MustCompile(`\[(\d[^\]]*)\]`)
	junosNamespace = regexp.MustCompile(`http://xml\.juniper\.net/junos/([^/"']+)/junos["']`)
)

// junosRelease returns each release that an engine runs.
func junosRelease(ctx context.Context, s *session.Session) (string, error) {
	reply, refusal := s.Call(ctx, "<get-software-information/>")
	if reply == nil {
		return "", refusal
	}
	whole, _ := session.ParseReply(reply) // What it has read until an error will do.
	if releases := appendReleases(nil, whole); len(releases) > 0 {
		return strings.Join(slices.Compact(slices.Sorted(slices.Values(releases))), ", "), nil
	}
	if match := junosNamespace.FindSubmatch(reply); match != nil {
		return string(match[1]), refusal
	}
	return "", refusal
}

func appendReleases(releases []string, e *xmlscan.Element) []string {
	if e.Name != "software-information" {
		for _, child := range e.Children {
			releases = appendReleases(releases, child)
		}
		return releases
	}
	if version := e.Child("junos-version").Value(); version != "" {
		return append(releases, version)
	}
	// Old releases have it only in the comment on each package.
	for p := range e.All("package-information") {
		if match := bracketed.FindStringSubmatch(p.Child("comment").Value()); match != nil {
			return append(releases, match[1])
		}
	}
	return releases
}

// readRelease sets r.release. A refusal leaves the last one of this session.
func (r *Reader) readRelease(ctx context.Context) error {
	if r.Quirks.Release == nil {
		return nil
	}
	release, err := r.Quirks.Release(ctx, r.Session)
	if _, refused := errors.AsType[*session.Error](err); refused {
		r.release = cmp.Or(r.release, release)
		return nil
	}
	r.release = cmp.Or(release, r.release)
	return err
}

// rereadRelease is Reread for a device whose modules change only with its release.
func (r *Reader) rereadRelease(ctx context.Context, old *Catalog) (*Catalog, error) {
	if err := r.readRelease(ctx); err != nil {
		return nil, err
	}
	if r.release == old.ContentID {
		return old, nil
	}
	return r.discover(ctx, old.Protocol, &Past{Catalog: old})
}
