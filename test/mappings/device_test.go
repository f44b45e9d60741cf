package mappings

import (
	"context"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
)

// leaves has the text of each value by its path. The items of a leaf-list have commas between them.
type leaves map[string]string

// device is a Source that sends only what its request selects. Each change returns once all has come to rest.
type device struct {
	t     *testing.T
	store *schema.Store
	// samples makes it send its whole state in place of each change.
	samples bool

	mu     sync.Mutex
	schema *source.Schema
	data   leaves
	calls  []*call
}

type passiveDevice struct{ *device }

func (passiveDevice) Passive() {}

type call struct {
	ctx  context.Context
	req  source.Request
	sink source.Sink
}

var header = regexp.MustCompile(`(?s)^module (\S+) .*?revision (\S+?);`)

func (d *device) open(modules []string) *source.Schema {
	var library []schema.Module
	texts, id := map[string]string{}, ""
	for _, text := range modules {
		match := header.FindStringSubmatch(text)
		library, texts[match[1]], id = append(library, schema.Module{Name: match[1], Revision: match[2]}), text, id+match[2]
	}
	set, err := d.store.Open(schema.Spec{Library: library, Fetch: func(_ context.Context, name, _ string) ([]byte, error) {
		if texts[name] == "" {
			return nil, schema.ErrNoModule
		}
		return []byte(texts[name]), nil
	}})
	Must(d.t, err)
	return &source.Schema{Set: set, Listed: true, ContentID: id}
}

func (*device) Run(_ context.Context, m source.Monitor) { m.Connection(nil) }

func (d *device) Schema(context.Context, string) (*source.Schema, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.schema, nil
}

func (d *device) Subscribe(ctx context.Context, req source.Request, sink source.Sink) error {
	c := &call{ctx, req, sink}
	d.mu.Lock()
	s, data := d.schema, maps.Clone(d.data)
	d.calls = append(d.calls, c)
	d.mu.Unlock()
	sink.Schema(s)
	trigger := source.OnChange
	if d.samples {
		trigger = source.Periodic
	}
	sink.State(source.State{Mode: "test", Trigger: trigger})
	if req.EventStream == "" {
		d.send(c, s, data, true)
	}
	sink.Sync(0)
	if req.Trigger != source.Once {
		<-ctx.Done()
	}
	return ctx.Err()
}

// running returns the calls of Subscribe that go on.
func (d *device) running() []*call {
	synctest.Wait()
	d.mu.Lock()
	defer d.mu.Unlock()
	d.calls = slices.DeleteFunc(d.calls, func(c *call) bool { return c.ctx.Err() != nil || c.req.Trigger == source.Once })
	return slices.Clone(d.calls)
}

type moduleNames struct{}

func (moduleNames) Module(prefix []byte) string { return string(prefix) }

func (d *device) value(n *schema.Node, text string) source.Value {
	parse := func(text string) source.Value {
		v, ok := source.AppendParsed(nil, n.Type(), []byte(text), moduleNames{})
		if !ok {
			d.t.Errorf("%q is no value of %s", text, n)
			return source.AppendBytes(nil, source.String, []byte(text))
		}
		return v
	}
	if n.Kind() != schema.LeafList {
		return parse(text)
	}
	list := source.AppendBytes(nil, source.List, nil)
	for item := range strings.SplitSeq(text, ",") {
		list = source.AppendItem(list, parse(item))
	}
	return list
}

// place adds the entries on a path to a batch. entries has those that are there already.
func (d *device) place(s *source.Schema, b *source.Batch, path string, entries map[string]int32) (n *schema.Node, entry int32, at source.Path) {
	entry = source.Root
	for _, elem := range Path(path).GetElem() {
		if n != nil {
			n = n.Member([]byte(elem.GetName()))
		} else {
			module, name, qualified := strings.Cut(elem.GetName(), ":")
			if !qualified {
				module, name = "m", module
			}
			n, _ = s.Set.Top(d.t.Context(), module, name)
		}
		if n == nil {
			panic("the device's schema has no " + path)
		}
		step := source.Step{Module: n.Module(), Name: n.Name()}
		for _, key := range n.Keys() {
			if text, given := elem.GetKey()[key.Name()]; given {
				step.Keys = append(step.Keys, source.Key{Name: key.Name(), Value: text})
			}
		}
		at = append(at, step)
		if b == nil || step.Keys == nil {
			continue
		}
		if _, added := entries[at.String()]; !added {
			entries[at.String()] = b.AddEntry(n, entry)
			for i, key := range n.Keys() {
				b.Keys(entries[at.String()])[i] = d.value(key, step.Keys[i].Value)
			}
		}
		entry = entries[at.String()]
	}
	return n, entry, at
}

func (d *device) selects(c *call, s *source.Schema, path string) bool {
	_, _, at := d.place(s, nil, path, nil)
	return at.Overlaps(c.req.Path)
}

func (d *device) batch(c *call, s *source.Schema, data leaves, whole bool) *source.Batch {
	b, entries := &source.Batch{Time: 1, Begins: whole, Ends: whole}, map[string]int32{}
	b.Edit(source.Merge)
	for _, path := range slices.Sorted(maps.Keys(data)) {
		if d.selects(c, s, path) {
			n, entry, _ := d.place(s, b, path, entries)
			b.AddLeaf(n, entry, d.value(n, data[path]))
		}
	}
	return b
}

func (d *device) send(c *call, s *source.Schema, data leaves, whole bool) {
	c.sink.Data(d.batch(c, s, data, whole))
}

func (d *device) change(edit func(), patch func(*call)) {
	calls := d.running()
	d.mu.Lock()
	edit()
	d.mu.Unlock()
	for _, c := range calls {
		if d.samples {
			d.send(c, d.schema, d.data, true)
		} else {
			patch(c)
		}
	}
	synctest.Wait()
}

func (d *device) set(data leaves) {
	d.change(func() { maps.Copy(d.data, data) }, func(c *call) { d.send(c, d.schema, data, false) })
}

func under(path, top string) bool {
	rest, ok := strings.CutPrefix(path, top)
	return ok && (rest == "" || rest[0] == '/' || rest[0] == '[')
}

func (d *device) delete(top string) {
	d.change(func() { maps.DeleteFunc(d.data, func(path, _ string) bool { return under(path, top) }) }, func(c *call) {
		if d.selects(c, d.schema, top) {
			b := &source.Batch{Time: 1}
			edit := b.Edit(source.Delete)
			edit.Node, edit.Entry, _ = d.place(d.schema, b, top, map[string]int32{})
			c.sink.Data(b)
		}
	})
}

// announce gives the running calls a schema, and no data. It returns those that go on.
func (d *device) announce(s *source.Schema) []*call {
	calls := d.running()
	d.mu.Lock()
	d.schema = s
	d.mu.Unlock()
	for _, c := range calls {
		c.sink.Schema(s)
	}
	synctest.Wait()
	return slices.DeleteFunc(calls, func(c *call) bool { return c.ctx.Err() != nil })
}

// upgrade changes the modules and the data at once.
func (d *device) upgrade(data leaves, modules ...string) {
	synctest.Wait()
	d.mu.Lock()
	d.data = leaves{}
	maps.Copy(d.data, data)
	d.mu.Unlock()
	for _, c := range d.announce(d.open(modules)) {
		if c.req.EventStream == "" {
			d.send(c, d.schema, data, true)
		}
	}
	synctest.Wait()
}
