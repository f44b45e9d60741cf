package discovery

import (
	"context"
	"errors"
	"fmt"

	"github.com/yangbridge/yangbridge/adapters/internal/yangpush"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/rpc"
)

// maxIDFailures is how often the id of a library is asked for in vain.
const maxIDFailures = 3

// Cheap reports whether Reread costs only one leaf, so that the device can be
// asked as often as it sends data. It is safe for concurrent use.
func (r *Reader) Cheap() bool { return r.cheap.Load() }

// Reread asks the device whether old still holds, and if so returns old itself,
// or what Renew has made of it.
func (r *Reader) Reread(ctx context.Context, old *Catalog) (*Catalog, error) {
	old = r.takeRenewal(old)
	if r.Quirks.Release != nil {
		return r.rereadRelease(ctx, old)
	}
	if idLeaves[old.Origin] == "" {
		return r.rereadHello(ctx, old)
	}
	if r.Cheap() {
		same, err := r.hasSameID(ctx, old)
		if same || err != nil {
			return old, err
		}
	}
	l, err := r.library(ctx, old.Origin)
	if err != nil {
		return nil, err
	}
	if r.Cheap() && !r.idWorked {
		r.idFailures++
	}
	r.cheap.Store(l.ContentID != "" && r.idFailures < maxIDFailures)
	return r.build(ctx, l, old.Protocol, old)
}

func (r *Reader) hasSameID(ctx context.Context, old *Catalog) (bool, error) {
	id, err := r.get(ctx, LibraryModule, string(old.Origin), idLeaves[old.Origin])
	if err != nil && !lasting(err) {
		return false, err
	}
	same := yangpush.SameContentID(id.Value(), old.ContentID)
	r.idWorked = r.idWorked || same
	return same, nil
}

// rereadHello is Reread for a device that has given no library.
func (r *Reader) rereadHello(ctx context.Context, old *Catalog) (*Catalog, error) {
	// One that the hello promises may only have been late.
	for _, origin := range [...]Origin{YANGLibrary, ModulesState} {
		if !old.Can(announcements[origin]) {
			continue
		}
		if l, err := r.library(ctx, origin); err == nil {
			r.cheap.Store(l.ContentID != "")
			return r.build(ctx, l, old.Protocol, old)
		}
	}
	if old.Origin != NetconfState && !old.Implements(rpc.Monitoring) {
		// A hello holds for as long as its session, and any answer shows that to be alive.
		_, err := r.Session.Call(ctx, rpc.GetNothing)
		if lasting(err) {
			return old, nil
		}
		return old, err
	}
	if err := r.rereadCapabilities(ctx); err != nil {
		return nil, err
	}
	if old.Origin == NetconfState {
		l, err := r.schemaList(ctx)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", NetconfState, err)
		}
		return r.build(ctx, l, old.Protocol, old)
	}
	if !r.capabilitiesWorked {
		return old, nil
	}
	return r.build(ctx, single(Hello, "", r.hello), old.Protocol, old)
}

// rereadCapabilities brings the modules of the hello up to date, if the device lists them as data.
func (r *Reader) rereadCapabilities(ctx context.Context) error {
	e, err := r.get(ctx, rpc.Monitoring, "netconf-state", "capabilities")
	if err != nil && (!lasting(err) || r.capabilitiesWorked) {
		return err
	}
	modules, _ := ParseHello(e.Values("capability"))
	if len(modules) > 0 {
		r.hello, r.helloTexts, r.capabilitiesWorked = modules, nil, true
	} else if r.capabilitiesWorked {
		return errors.New("the device no longer lists its capabilities")
	}
	return nil
}
