package discovery

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/yangbridge/yangbridge/adapters/netconf/internal/session"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// LibraryModule is the module of both kinds of library.
const LibraryModule = "ietf-yang-library"

// idLeaves names the leaf that changes whenever a library does.
var idLeaves = map[Origin]string{YANGLibrary: "content-id", ModulesState: "module-set-id"}

// announcements names the capability by which a hello promises a library.
var announcements = map[Origin]string{YANGLibrary: "yang-library:1.1", ModulesState: "yang-library:1.0"}

var errEmpty = errors.New("the device lists no modules in it")

// Reader reads catalogs over one session, one at a time.
type Reader struct {
	Session *session.Session
	Quirks  Quirks
	Store   *schema.Store
	Dirs    []string
	// Fetch outlives the session, as the Sets do.
	Fetch schema.Fetcher

	// newest is the library that was read last.
	newest atomic.Pointer[Library]
	// cheap says that the device gives the id of its library by itself.
	cheap atomic.Bool
	// idWorked says that it has done so, and idFailures counts where it has not.
	idWorked   bool
	idFailures int
	// capabilitiesWorked says that the device has listed its capabilities as data.
	capabilitiesWorked bool
	// hello has the modules among the capabilities, as they were last read.
	hello []schema.Module
	// helloTexts has the revisions in /netconf-state/schemas when it was first read after them.
	helloTexts map[string][]string
	past       *Past
	// release is the last that Quirks.Release has read.
	release string
	// isModule remembers which names in /netconf-state/schemas are no submodules.
	isModule map[string]bool
	// renewal waits for the next Reread.
	renewal atomic.Pointer[renewal]
}

// Past is what earlier sessions have shown of a device.
type Past struct {
	Catalog *Catalog
	// missed is when the catalog's library was first found wanting.
	missed time.Time
	// reads goes by the name of the node that was asked for.
	reads map[string]readRecord
}

// Remember takes the last catalog of a session that has ended.
func (p *Past) Remember(c *Catalog) { p.Catalog, p.missed = c, time.Time{} }

// bootTime is how long a device is given to bring back its library.
const bootTime = 5 * time.Minute

// lasting reports an answer that asking again at once would not change.
func lasting(err error) bool {
	refusal, ok := errors.AsType[*session.Error](err)
	return ok && !refusal.Busy() || errors.Is(err, errEmpty) || errors.Is(err, errHangs)
}

// Read discovers a device after its hello. The last session's content-id is not
// trusted, since a device may reuse one after a restart.
func (r *Reader) Read(ctx context.Context, hello []string, past *Past) (*Catalog, error) {
	modules, protocol := ParseHello(hello)
	r.hello, r.past = modules, past
	if err := r.readRelease(ctx); err != nil {
		return nil, fmt.Errorf("reading the release: %w", err)
	}
	return r.discover(ctx, protocol, past)
}

func (r *Reader) discover(ctx context.Context, protocol []string, past *Past) (*Catalog, error) {
	old := past.Catalog
	var tried []string
	for _, origin := range [...]Origin{YANGLibrary, ModulesState, NetconfState} {
		if r.Quirks.NoState && origin != NetconfState && !can(protocol, announcements[origin]) {
			continue
		}
		l, err := r.library(ctx, origin)
		if err == nil {
			r.cheap.Store(l.ContentID != "" && r.Quirks.Release == nil)
			return r.build(ctx, l, protocol, old)
		}
		if !lasting(err) || past.awaits(origin, protocol) {
			return nil, fmt.Errorf("reading the YANG library: %w", err)
		}
		tried = append(tried, fmt.Sprintf("%s: %v", origin, err))
	}
	l := single(Hello, "", r.Quirks.adapt(r.hello))
	if l == nil && len(r.Dirs) == 0 {
		return nil, source.Errorf(source.Unsupported,
			"the device lists no YANG modules: let this user read its list, or put its modules into a directory and name that in yang-dirs (its hello has none; %s)",
			strings.Join(tried, "; "))
	}
	if l == nil {
		l = &Library{Origin: Unlisted, Schemas: map[string][]schema.Module{"": nil}}
	}
	return r.build(ctx, l, protocol, old)
}

// awaits reports whether a library that is missing is likely to come back. That
// of a device which is still booting must not pass for the loss of all the
// modules that the hello leaves out.
func (p *Past) awaits(origin Origin, protocol []string) bool {
	old := p.Catalog
	if old == nil || old.Origin != origin {
		return false
	}
	promised := announcements[origin] != "" && can(protocol, announcements[origin])
	if !promised && !slices.Equal(protocol, old.Protocol) {
		return false
	}
	if p.missed.IsZero() {
		p.missed = time.Now()
	}
	return time.Since(p.missed) < bootTime
}

func (r *Reader) library(ctx context.Context, origin Origin) (*Library, error) {
	if origin == NetconfState {
		return r.schemaList(ctx)
	}
	e, err := r.get(ctx, LibraryModule, string(origin))
	if err != nil {
		return nil, err
	}
	l := ParseLibrary(e)
	if l == nil {
		return nil, errEmpty
	}
	return l, nil
}

func (r *Reader) build(ctx context.Context, l *Library, protocol []string, old *Catalog) (*Catalog, error) {
	l.ContentID = cmp.Or(r.release, l.ContentID)
	r.newest.Store(l)
	c := &Catalog{Origin: l.Origin, ContentID: l.ContentID, Protocol: protocol, datastores: l.Datastores, schemas: map[string]*source.Schema{}}
	for name, modules := range l.Schemas {
		set, err := r.Store.Open(schema.Spec{Library: r.Quirks.adapt(modules), Offered: l.Offered, Dirs: r.Dirs, Fetch: r.fetcherOf(l)})
		if err != nil {
			return nil, fmt.Errorf("yang-dirs: %w", err)
		}
		c.schemas[name] = &source.Schema{Set: set, ContentID: l.ContentID, Listed: l.Origin != Unlisted}
	}
	if c.reuse(old) && slices.Equal(protocol, old.Protocol) {
		return old, nil
	}
	if _, set := c.Module("ietf-system-capabilities"); set != nil {
		e, err := r.get(ctx, "ietf-system-capabilities", "system-capabilities")
		if err != nil && !lasting(err) {
			return nil, fmt.Errorf("reading the system capabilities: %w", err)
		}
		c.Capabilities = ParseCapabilities(e, set)
	}
	return c, nil
}

// Announce returns s with what a state change said about its modules, or s
// itself if that is nothing new.
func (r *Reader) Announce(s *source.Schema, modules []schema.Module) (*source.Schema, error) {
	next := *s
	next.Announced = map[string]schema.Module{}
	prefer := map[string]string{}
	for _, said := range modules {
		listed, known := s.Evidence(said.Name)
		if revised := said.Revision != "" && said.Revision != listed.Revision; revised {
			next.Announced[said.Name], prefer[said.Name] = said, said.Revision
		} else if known && listed.Version == "" && said.Version != "" {
			next.Announced[said.Name] = said
		}
	}
	if len(next.Announced) == 0 {
		return s, nil
	}
	var err error
	if len(prefer) > 0 {
		spec := schema.Spec{Prefer: prefer, Dirs: r.Dirs, Fetch: r.Fetch}
		if s.Listed {
			spec.Library = s.Set.Modules()
		}
		next.Set, err = r.Store.Open(spec)
	}
	return &next, err
}
