package payload

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// ErrBinding marks a faulty statement of yangbridge-rpc, which is no fault of the reply.
var ErrBinding = errors.New("a module in yang-dirs binds an RPC wrongly")

// The elements in which Junos wraps the answers of several routing engines.
const (
	engineResults = "multi-routing-engine-results"
	engineItem    = "multi-routing-engine-item"
	engineName    = "re-name"
)

// plainText is the element in which Junos answers in words.
const plainText = "output"

// boundTop is a top-level container that an RPC fills.
type boundTop struct {
	*binding
	// element stands for the container in a reply.
	element string
	// engines is the list with an entry for each routing engine, or nil.
	engines *binding
	// empty matches the messages that mean that there is no data.
	empty []*regexp.Regexp
}

func (d *Decoder) boundTop(node *schema.Node) (top *boundTop, err error) {
	if top := d.bound[node]; top != nil {
		return top, nil
	}
	top = &boundTop{element: cmp.Or(first(node.Bindings("reply")), node.Name())}
	top.binding, err = newBinding(node)
	if err != nil {
		return nil, err
	}
	for _, child := range node.Children() {
		if len(child.Bindings("engines")) > 0 && len(child.Keys()) == 1 {
			top.engines, err = top.descend(child.Name())
			if err != nil {
				return nil, err
			}
		}
	}
	for _, text := range node.Bindings("empty") {
		pattern, err := regexp.Compile(text)
		if err != nil {
			return nil, fmt.Errorf("%s: rpc:empty: %w", node, err)
		}
		top.empty = append(top.empty, pattern)
	}
	if d.bound == nil {
		d.bound = map[*schema.Node]*boundTop{}
	}
	d.bound[node] = top
	return top, nil
}

// replyReader reads the reply to one call.
type replyReader struct {
	*Decoder
	in  *xmlscan.Scanner
	top *boundTop
	// root is the container, and engine the entry that is being read, or nil.
	root   boundParent
	engine *boundParent
	// messages are answers in plain text.
	messages []string
	// roots counts the container's own elements, and engines the entries that were made for engines.
	roots, engines int
	// fault is the first faulty binding.
	fault error
}

// RPCReply adds the reply to the RPC of a bound container to the batch, and reports
// whether it has any data. Report.Errors gets its errors, warnings and plain text.
func (d *Decoder) RPCReply(in *xmlscan.Scanner, container *schema.Node) (hasData bool, err error) {
	top, err := d.boundTop(container)
	if err != nil {
		return false, fmt.Errorf("%w: %w", ErrBinding, err)
	}
	d.prefixes.xml = in
	d.Batch.Edit(source.Merge)
	r := replyReader{Decoder: d, in: in, top: top, root: d.boundParent(top.binding, source.Root)}
	began := r.progress()
	for more := true; more && in.Child(); {
		more = in.Attr(PageAttribute) != nil
		r.wrapper()
	}
	r.endEngine()
	d.xmlEnd(&r.root.xmlParent)
	d.Report.Unescaped += in.Unescaped
	if r.fault != nil {
		return false, fmt.Errorf("%w: %w", ErrBinding, r.fault)
	}
	hasData = r.endAnswer(began)
	own := slices.DeleteFunc(d.Report.Errors[began.errors:], top.meansEmpty)
	d.Report.Errors = d.Report.Errors[:began.errors+len(own)]
	return hasData, in.Err()
}

// progress counts what has been read.
type progress struct{ values, roots, messages, errors int }

func (r *replyReader) progress() progress {
	// An engine's name comes with its failure too, so it is no value.
	return progress{len(r.Batch.Leaves) - r.engines, r.roots, len(r.messages), len(r.Report.Errors)}
}

// endAnswer judges the answer of one engine, or the whole reply. Words in place of
// data are a failure, which must not pass for the loss of that data.
func (r *replyReader) endAnswer(began progress) (hasData bool) {
	hasData = r.progress().values > began.values
	for _, message := range r.messages[began.messages:] {
		r.Report.Errors = append(r.Report.Errors, rpcError(message, hasData))
	}
	r.messages = r.messages[:began.messages]
	if !hasData && r.roots == began.roots {
		Escalate(r.Report.Errors[began.errors:])
	}
	return hasData
}

// Escalate makes errors of the warnings that have come in place of an answer.
func Escalate(problems []*xmlscan.Element) {
	for _, e := range problems {
		if severity := e.Child("error-severity"); severity != nil {
			severity.Text = "error"
		}
	}
}

func (t *boundTop) meansEmpty(e *xmlscan.Element) bool {
	return slices.ContainsFunc(t.empty, func(p *regexp.Regexp) bool { return p.MatchString(e.Child("error-message").Value()) })
}

func rpcError(message string, warning bool) *xmlscan.Element {
	e := &xmlscan.Element{Name: "rpc-error", Children: []*xmlscan.Element{{Name: "error-message", Text: message}}}
	if warning {
		e.Children = append(e.Children, &xmlscan.Element{Name: "error-severity", Text: "warning"})
	}
	return e
}

// wrapper reads the present element, which lies around the container's own.
func (r *replyReader) wrapper() {
	if text, childless := r.in.Text(); childless {
		text = bytes.TrimSpace(text)
		if len(text) > 0 {
			r.messages = append(r.messages, string(text))
		}
		return
	}
	for r.fault == nil && r.in.Child() {
		r.inWrapper()
	}
}

func (r *replyReader) inWrapper() {
	name := r.in.Name
	switch string(name) {
	case r.top.element:
		r.roots++
		r.children(r.holder())
	case engineItem:
		r.endEngine()
		began := r.progress()
		r.wrapper()
		r.endEngine()
		r.endAnswer(began)
	case engineName:
		r.readEngineName()
	case "rpc-error":
		r.untyped(&r.root)
	default:
		if r.content().node.Member(name) == nil && r.besideContent(string(name)) {
			return
		}
		r.element(r.holder())
	}
}

// besideContent reads the elements that a reply of any RPC can have, and reports whether this is one.
func (r *replyReader) besideContent(name string) bool {
	switch {
	case name == engineResults, name == "data", name == plainText:
		r.wrapper()
	case name == "cli", name == "ok":
		r.in.Skip()
	case isJunosMessage(name, string(r.in.Space)):
		r.untyped(&r.root)
	default:
		return false
	}
	return true
}

func (r *replyReader) readEngineName() {
	if r.top.engines == nil {
		r.untyped(&r.root)
		return
	}
	key := r.holder().binding.derived[0]
	key.text, key.rank = append(key.text[:0], r.in.Element().Value()...), 1
}

// content is the binding whose children are those of the container's element.
func (r *replyReader) content() *binding { return cmp.Or(r.top.engines, r.top.binding) }

// holder returns what the content goes into.
func (r *replyReader) holder() *boundParent {
	if r.top.engines == nil {
		return &r.root
	}
	if r.engine == nil {
		r.engine = new(r.beginEntry(r.top.engines, &r.root))
	}
	return r.engine
}

func (r *replyReader) endEngine() {
	if r.engine != nil {
		r.endEntry(r.engine)
		r.engine = nil
		r.engines++
	}
}

// isJunosMessage reports Junos's own form of an error or a warning.
func isJunosMessage(name, namespace string) bool {
	return (name == "error" || name == "warning") && strings.Contains(namespace, "/xnm")
}

// untyped keeps the present element as JSON, but for the errors in it.
func (r *replyReader) untyped(parent *boundParent) {
	r.keepUntyped(tidy(r.in.Element(), parent.node.Namespace()), &parent.xmlParent)
}

// tidy trims texts and drops namespaces, which change with each release.
func tidy(e *xmlscan.Element, namespace string) *xmlscan.Element {
	if isJunosMessage(e.Name, e.Space) {
		return rpcError(e.Child("message").Value(), e.Name == "warning")
	}
	e.Space, e.Text = namespace, string(cleanText([]byte(e.Text)))
	for i, child := range e.Children {
		e.Children[i] = tidy(child, namespace)
	}
	return e
}
