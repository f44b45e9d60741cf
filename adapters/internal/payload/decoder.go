// Package payload decodes YANG data, in JSON, XML or CBOR, into a source.Batch. It
// walks the tokens with the schema node in hand and builds no tree.
package payload

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/yangbridge/yangbridge/adapters/internal/jsonscan"
	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// ErrSchemaUnavailable marks a failure to load modules, which is no fault of
// the message.
var ErrSchemaUnavailable = errors.New("loading the schema")

// maxRemembered bounds what a device can make a decoder remember.
const maxRemembered = 4096

// Decoder decodes the messages of one publisher, one at a time.
type Decoder struct {
	// Batch and Report hold the result since the last Reset.
	Batch  source.Batch
	Report Report
	// Module settles a top-level name that comes with no module.
	Module string
	// AddKeys gives a patched list entry its key leaves where the value omits them.
	AddKeys bool
	// FromCBOR says that the message is CBOR, where enums and bits are numbers.
	FromCBOR bool
	// Events admits notifications beside data nodes.
	Events bool
	// AnyModule, if set, matches XML namespaces that a device puts on the nodes of any module.
	AnyModule *regexp.Regexp

	set    *schema.Set
	tops   map[string]*schema.Node
	opaque map[opaqueID]*schema.Node
	warned map[warning]bool
	// JSON begins at the guesses in starts, and CBOR at cborTop. elements has those of XML,
	// and guessed is the size of all.
	starts   map[*schema.Node]*guess
	elements map[xmlGuessID]*xmlGuess
	cborTop  *guess
	guessed  int

	// bound has the containers that RPCs fill, and serial numbers the elements of their replies.
	bound  map[*schema.Node]*boundTop
	serial int

	borrowed *memory
	// values holds those of plain leaves.
	values      []byte
	rewritten   jsonscan.Scanner
	prefixes    prefixes
	value, list source.Value
	untyped     []byte
	pending     []pendingList
	// replaces has the index of each edit whose operation was "replace".
	replaces []int
}

// Report counts what departed from the schema.
type Report struct {
	Untyped, Misfits, MissingKeys int
	// Annotations are the one thing that has no place in gNMI.
	Annotations int
	// Unescaped counts the texts that hold a bare & or <.
	Unescaped int
	// NumberedKeys counts the entries of an RPC's reply whose keys were missing or repeated.
	NumberedKeys int
	// Errors has the rpc-errors that stood among the data.
	Errors []*xmlscan.Element
	// Warnings describes the departures that this decoder had not seen before.
	Warnings []string
}

type warning struct {
	node *schema.Node
	what string
}

// Use sets the schema for the messages that follow.
func (d *Decoder) Use(set *schema.Set) {
	if d.set != set {
		d.tops, d.opaque, d.warned = map[string]*schema.Node{}, map[opaqueID]*schema.Node{}, map[warning]bool{}
		d.starts, d.elements, d.cborTop = map[*schema.Node]*guess{}, map[xmlGuessID]*xmlGuess{}, new(guess)
		d.guessed, d.bound = 0, nil
	}
	d.set, d.prefixes.set = set, set
}

// memory is what the result of a message takes.
type memory struct {
	batch  source.Batch
	values []byte
}

// memories are shared, since most devices are silent most of the time.
var memories = sync.Pool{New: func() any { return new(memory) }}

// Rest gives up the batch until the next Reset.
func (d *Decoder) Rest() {
	if d.borrowed != nil {
		*d.borrowed = memory{d.Batch, d.values}
		memories.Put(d.borrowed)
	}
	d.Batch, d.values, d.borrowed, d.prefixes.xml = source.Batch{}, nil, nil, nil
}

// Reset starts a new message.
func (d *Decoder) Reset() {
	if d.borrowed == nil {
		d.borrowed = memories.Get().(*memory)
		d.Batch, d.values = d.borrowed.batch, d.borrowed.values
	}
	d.values = d.values[:0]
	d.Batch.Reset()
	d.Report = Report{}
	d.untyped, d.pending, d.replaces = d.untyped[:0], d.pending[:0], d.replaces[:0]
}

// Finish completes the report.
func (d *Decoder) Finish() {
	for i := range d.Batch.Entries {
		for _, key := range d.Batch.Keys(int32(i)) {
			if key == nil {
				d.Report.MissingKeys++
				d.warn(d.Batch.Entries[i].List, "an entry lacks a key", nil)
			}
		}
	}
}

func (d *Decoder) warn(node *schema.Node, what string, example []byte) {
	const longest = 80
	if w := (warning{node, what}); !d.warned[w] && len(d.warned) < maxRemembered {
		d.warned[w] = true
		where := "/"
		if node != nil {
			where = node.String()
		}
		if len(example) > 0 {
			what += fmt.Sprintf(" (%q)", example[:min(len(example), longest)])
		}
		d.Report.Warnings = append(d.Report.Warnings, where+": "+what)
	}
}

func (d *Decoder) noteUntyped(parent *schema.Node, name []byte) {
	d.Report.Untyped++
	d.warn(parent, "a member that the schema lacks goes out as JSON", name)
}

func (d *Decoder) noteMisfit(node *schema.Node, text []byte) {
	d.Report.Misfits++
	if node.Type().Base() == schema.Unresolved {
		d.warn(node, "its type is in a module that is not at hand, so the value goes out as it came", nil)
		return
	}
	d.warn(node, "a value that does not fit its type goes out as it came", text)
}

// member returns the child that key, name or module:name, stands for, or nil.
func (d *Decoder) member(ctx context.Context, parent *schema.Node, key []byte) (*schema.Node, error) {
	if IsAnnotation(key) {
		return nil, nil
	}
	if parent == nil {
		return d.top(ctx, key)
	}
	if child := parent.Member(key); child != nil {
		return child, nil
	}
	module, name := splitName(string(key))
	if d.Events {
		for _, op := range parent.Operations() {
			if op.Name() == name && op.Kind() == schema.Notification {
				return op, nil
			}
		}
	}
	// A module that we hold, and that has no such node, is a wrong prefix. One
	// that we lack may really have it.
	if _, held := d.set.Module(module); held {
		if _, err := d.set.Header(ctx, module); err == nil {
			return parent.Member([]byte(name)), nil
		}
	}
	return nil, nil
}

// HoldsNotification reports whether key names a top-level notification, or a
// data node with one below it.
func (d *Decoder) HoldsNotification(ctx context.Context, key string) (bool, error) {
	top, err := d.top(ctx, []byte(key))
	return top != nil && holdsNotification(top), err
}

func holdsNotification(n *schema.Node) bool {
	return n.Kind() == schema.Notification ||
		slices.ContainsFunc(n.Operations(), holdsNotification) || slices.ContainsFunc(n.Children(), holdsNotification)
}

func (d *Decoder) top(ctx context.Context, key []byte) (*schema.Node, error) {
	if n, known := d.tops[string(key)]; known {
		return n, nil
	}
	n, err := d.findTop(ctx, string(key))
	if err != nil && (ctx.Err() != nil || !lasting(err)) {
		return nil, fmt.Errorf("%w: %w", ErrSchemaUnavailable, err)
	}
	if n != nil && (n.Kind() == schema.RPC || n.Kind() == schema.Notification && !d.Events) {
		n = nil
	}
	if len(d.tops) < maxRemembered {
		d.tops[string(key)] = n
	}
	return n, nil
}

// lasting reports whether trying again would fail the same way.
func lasting(err error) bool {
	return errors.Is(err, schema.ErrNoModule) || errors.Is(err, schema.ErrBadModule)
}

func (d *Decoder) findTop(ctx context.Context, key string) (*schema.Node, error) {
	module, name := splitName(key)
	if module != "" {
		return d.set.For(module).Top(ctx, module, name)
	}
	if d.Module != "" {
		if n, err := d.set.For(d.Module).Top(ctx, d.Module, name); n != nil || err != nil {
			return n, err
		}
	}
	tops, err := d.set.TopNames(ctx, "")
	for _, top := range tops {
		if top.Local == name && module != "" {
			return nil, nil
		} else if top.Local == name {
			module = top.Module
		}
	}
	if module == "" {
		return nil, err
	}
	return d.set.Top(ctx, module, name)
}

func splitName(key string) (module, name string) {
	if module, name, ok := strings.Cut(key, ":"); ok {
		return module, name
	}
	return "", key
}

// parse appends the value of a leaf to dst. Text that does not fit comes back
// as a string, with false.
func (d *Decoder) parse(dst []byte, node *schema.Node, text []byte) (source.Value, bool) {
	d.prefixes.node = node
	if v, ok := source.AppendParsed(dst, node.Type(), text, &d.prefixes); ok {
		return v, true
	}
	return source.AppendBytes(dst, source.String, text), false
}

// contradictsKey reports whether v is a second, different value for a key.
func (d *Decoder) contradictsKey(node *schema.Node, entry int32, v source.Value) bool {
	if node.KeyIndex() < 0 {
		return false
	}
	key := d.Batch.Keys(entry)[node.KeyIndex()]
	return key != nil && string(key) != string(v)
}

// Namespaces is the XML prefixes in scope.
type Namespaces interface {
	Lookup(prefix []byte) []byte
}

// prefixes reads a prefix as an XML one where that is declared, and else as a
// module's name.
type prefixes struct {
	set  *schema.Set
	node *schema.Node
	xml  Namespaces
}

// ModuleOfNamespace also knows the modules that the device does not list.
func ModuleOfNamespace(set *schema.Set, namespace []byte) string {
	module := set.ModuleOfNamespace(namespace)
	if module == "" && len(namespace) > 0 && set.Unlisted() != nil {
		return set.Unlisted().ModuleOfNamespace(namespace)
	}
	return module
}

func (p *prefixes) Module(prefix []byte) string {
	if p.xml != nil {
		if module := ModuleOfNamespace(p.set, p.xml.Lookup(prefix)); module != "" {
			return module
		}
	}
	if len(prefix) == 0 && p.node != nil {
		return p.node.Module()
	}
	m, _ := p.set.For(string(prefix)).Module(string(prefix))
	return m.Name
}
