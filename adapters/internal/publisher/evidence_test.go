package publisher_test

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/yangbridge/yangbridge/adapters/internal/evidence"
	"github.com/yangbridge/yangbridge/adapters/internal/publisher"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
	"github.com/yangbridge/yangbridge/internal/gnmitest"
	"github.com/yangbridge/yangbridge/test/lab"
)

var first, second = lab.Release1.Revision(), lab.Release2.Revision()

func TestAnnouncementPicksTheFile(t *testing.T) {
	r := newRig(t, publisher.Config{})
	r.wantEvidence("")
	for _, step := range []struct {
		release    lab.Release
		mtu, typed string
	}{{lab.Release1, `1500`, "uint:1500"}, {lab.Release2, `"jumbo"`, "string:jumbo"}} {
		r.send("subscription-modified", 1, announces(step.release, step.release.Version()))
		r.wantEvidence(step.release.Revision())
		r.send("push-update", 1, `,"datastore-contents":{"lab-interfaces:interfaces":{"interface":[{"name":"a","mtu":`+step.mtu+`}]}}`)
		if !slices.Contains(r.lines, "/interfaces/interface[a]/mtu "+step.typed) {
			t.Errorf("got %q", r.lines)
		}
	}
	r.wantDrops(nil)
}

func TestContentIDVouchesForAnnouncements(t *testing.T) {
	r := newRig(t, publisher.Config{})
	r.start(1, announces(lab.Release1, "2356123124"))
	r.start(2, `,"yang-library-content-id":"0x8C6F95F4"`)
	r.wantEvidence(first)
	r.start(3, `,"yang-library-content-id":"7"`)
	r.wantEvidence("")
}

func TestRestartDropsEvidence(t *testing.T) {
	r := newRig(t, publisher.Config{})
	r.start(1, everyMinute, announces(lab.Release1, "1"))
	r.samples(4, time.Minute)
	r.wantEvidence(first)
	r.sequence = 1 // Its subscription-started was lost.
	r.update(1, "eth0")
	r.wantEvidence("")
	r.start(2, `,"yang-library-content-id":"1"`)
	r.wantEvidence(first)
}

type listing struct{ schema *source.Schema }

func (l listing) Schema(string) *source.Schema { return l.schema }

// listed is a rig whose device lists what install was last given. With no content-id it fails to.
func listed(t *testing.T) (r *rig, install func(release lab.Release, contentID string)) {
	var library atomic.Pointer[source.Schema]
	gate := evidence.New(evidence.Config{Recheck: time.Hour})
	r = newRig(t, publisher.Config{Gate: gate})
	install = func(release lab.Release, contentID string) {
		set, err := schema.NewStore("", nil).Open(schema.Spec{Dirs: []string{r.dir}, Prefer: map[string]string{"lab-interfaces": release.Revision()}})
		gnmitest.Must(t, err)
		if old := library.Load(); old == nil || old.ContentID != contentID {
			library.Store(&source.Schema{Set: set, ContentID: contentID, Listed: true})
		}
	}
	install(lab.Release1, "0x10")
	go gate.Run(t.Context(), slog.New(slog.DiscardHandler), func(context.Context) (evidence.Library, error) {
		if s := library.Load(); s.ContentID != "" {
			return listing{s}, nil
		}
		return nil, errors.New("no library")
	})
	r.start(1, everyMinute, `,"yang-library-content-id":"16"`)
	r.samples(4, time.Minute)
	r.wantEvidence(first)
	return r, install
}

func TestLibraryIsAskedBeforeMoreData(t *testing.T) {
	for name, sign := range map[string]func(*rig){
		"a new content-id":      func(r *rig) { r.send("subscription-modified", 1, `,"yang-library-content-id":"17"`) },
		"a bare announcement":   func(r *rig) { r.start(1, everyMinute) },
		"a library change":      func(r *rig) { r.send("yang-library-update", 0, `,"content-id":"17"`) },
		"a publisher's restart": func(r *rig) { r.sequence = 1; r.update(1, "eth0") },
		"a termination":         func(r *rig) { r.send("subscription-terminated", 2, "") },
		"data that departs":     func(r *rig) { r.send("push-update", 1, `,"datastore-contents":{"lab-interfaces:interfaces":{"x":1}}`) },
		"a lost announcement":   func(r *rig) { r.sequence++; r.update(1, "eth0") },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r, install := listed(t)
				install(lab.Release2, "0x11")
				sign(r)
				r.Refresh(t.Context())
				r.wantEvidence(second)
			})
		})
	}
}

func TestOutdatedLibraryProvesNothing(t *testing.T) {
	for name, contentID := range map[string]string{"no answer": "", "the old answer": "0x10"} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r, install := listed(t)
				install(lab.Release1, contentID)
				r.send("subscription-modified", 1, `,"yang-library-content-id":"17"`)
				r.wantEvidence("")
			})
		})
	}
}
