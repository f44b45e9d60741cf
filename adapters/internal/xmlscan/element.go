package xmlscan

import (
	"errors"
	"iter"
	"slices"
	"strings"
)

// Element is a tree for the small and rare messages. Its methods go by local
// names, since devices and drafts differ on namespaces, and accept a nil Element.
type Element struct {
	Name, Space, Text string
	Children          []*Element

	bindings []binding
}

// Parse reads a document's root element.
func Parse(doc []byte) (*Element, error) {
	var s Scanner
	s.Reset(doc)
	if !s.Child() {
		return nil, errors.Join(errors.New("the message holds no XML element"), s.Err())
	}
	e := s.Element()
	return e, s.Err()
}

// Element leaves the present element and returns it whole.
func (s *Scanner) Element() *Element { return s.element("") }

func (s *Scanner) element(parentSpace string) *Element {
	e := &Element{Name: string(s.Name), Space: parentSpace}
	if string(s.Space) != parentSpace {
		e.Space = string(s.Space)
	}
	start := s.mark()
	text, childless := s.Text()
	if !childless {
		for s.Child() {
			e.Children = append(e.Children, s.element(e.Space))
		}
		if s.err == nil {
			return e
		}
		text = s.bareText(start)
	}
	if s.err == nil {
		e.Text, e.Children = string(text), nil
	}
	if strings.Contains(e.Text, ":") {
		e.bindings = slices.Clone(s.bindings)
	}
	return e
}

// Lookup returns the namespace of a prefix that is used in the element's text.
func (e *Element) Lookup(prefix []byte) []byte { return lookup(e.bindings, prefix) }

// All yields the children of that name.
func (e *Element) All(name string) iter.Seq[*Element] {
	return func(yield func(*Element) bool) {
		if e == nil {
			return
		}
		for _, child := range e.Children {
			if child.Name == name && !yield(child) {
				return
			}
		}
	}
}

// Child returns the first child with one of the names.
func (e *Element) Child(names ...string) *Element {
	if e == nil {
		return nil
	}
	for _, child := range e.Children {
		if slices.Contains(names, child.Name) {
			return child
		}
	}
	return nil
}

// Joined returns the children of that name as one element, or nil if there is
// none. A reply in pages repeats its containers.
func (e *Element) Joined(name string) (joined *Element) {
	for child := range e.All(name) {
		if joined == nil {
			joined = &Element{Name: child.Name, Space: child.Space, bindings: child.bindings}
		}
		joined.Text += child.Text
		joined.Children = append(joined.Children, child.Children...)
	}
	return joined
}

// Find returns a descendant with one of the names, a child before any other.
func (e *Element) Find(names ...string) *Element {
	if found := e.Child(names...); found != nil || e == nil {
		return found
	}
	for _, child := range e.Children {
		if found := child.Find(names...); found != nil {
			return found
		}
	}
	return nil
}

// Value returns the text without surrounding space.
func (e *Element) Value() string {
	if e == nil {
		return ""
	}
	return strings.TrimSpace(e.Text)
}

// Values returns the Value of each child of that name.
func (e *Element) Values(name string) (values []string) {
	for child := range e.All(name) {
		values = append(values, child.Value())
	}
	return values
}

// Identity returns Value without its prefix.
func (e *Element) Identity() string {
	value := e.Value()
	return value[strings.LastIndexByte(value, ':')+1:]
}
