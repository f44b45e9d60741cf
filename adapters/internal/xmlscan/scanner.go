// Package xmlscan reads the XML of NETCONF messages in place. encoding/xml
// allocates for every token and hides the prefixes in scope, which values such
// as identities need. There is no DTD, so no entity can expand. A document must
// be UTF-8, as package charset makes it.
package xmlscan

import (
	"bytes"
	"fmt"
	"slices"
)

// MaxDepth is how deeply elements may nest.
const MaxDepth = 256

// Scanner walks down a document. After Child has entered an element, Text,
// Skip, Element or a loop over Child leaves it again. The first error stops
// the walk, and Err returns it.
type Scanner struct {
	// Name and Space are those of the element entered last.
	Name, Space []byte
	// Attributes counts the attributes passed that are no namespace declarations.
	Attributes int
	// Unescaped counts the texts that were read although they hold a bare & or <.
	Unescaped int

	doc      []byte
	pos      int
	open     []frame
	bindings []binding
	attrs    []binding
	text     []byte
	err      error
	// final says that err stands even if it arose in a text.
	final bool
}

type frame struct {
	tag, defaultSpace []byte
	bindings          int
	selfClosed        bool
}

type binding struct{ name, value []byte }

// Reset starts on a new document.
func (s *Scanner) Reset(doc []byte) {
	// These point into the last document, and would keep it alive.
	clear(s.open[:cap(s.open)])
	clear(s.bindings[:cap(s.bindings)])
	clear(s.attrs[:cap(s.attrs)])
	*s = Scanner{doc: bytes.TrimPrefix(doc, []byte("\ufeff")), open: append(s.open[:0], frame{}), bindings: s.bindings[:0], attrs: s.attrs[:0], text: s.text[:0]}
}

// Clone returns a Scanner that goes on from the same place by itself.
func (s *Scanner) Clone() *Scanner {
	c := *s
	c.open, c.bindings, c.attrs, c.text = slices.Clone(s.open), slices.Clone(s.bindings), nil, nil
	return &c
}

// Err returns the first error.
func (s *Scanner) Err() error { return s.err }

func (s *Scanner) fail(problem string) bool {
	if s.err == nil {
		s.err = fmt.Errorf("invalid XML at byte %d: %s", s.pos, problem)
	}
	return false
}

func (s *Scanner) failForGood(problem string) bool {
	s.final = true
	return s.fail(problem)
}

// Child enters the next child of the present element. At the element's end it
// leaves the element and returns false.
func (s *Scanner) Child() bool {
	if s.err != nil {
		return false
	}
	top := &s.open[len(s.open)-1]
	s.bindings = s.bindings[:top.bindings]
	if top.selfClosed {
		s.leave()
		return false
	}
	for {
		if s.pos >= len(s.doc) || s.doc[s.pos] != '<' {
			next := bytes.IndexByte(s.doc[s.pos:], '<')
			if next < 0 {
				return len(s.open) > 1 && s.fail("it ends inside <"+string(top.tag)+">")
			}
			s.pos += next
		}
		switch s.peek(1) {
		case '/':
			s.endTag()
			return false
		case '!', '?':
			if _, ok := s.markup(); !ok {
				return false
			}
		default:
			return s.startTag()
		}
	}
}

func (s *Scanner) peek(ahead int) byte {
	if s.pos+ahead < len(s.doc) {
		return s.doc[s.pos+ahead]
	}
	return 0
}

func (s *Scanner) leave() { s.open = s.open[:len(s.open)-1] }

// Skip leaves the present element.
func (s *Scanner) Skip() {
	if s.err != nil {
		return
	}
	start := s.mark()
	for s.err == nil && start.depth > 1 && len(s.open) >= start.depth {
		s.Child()
	}
	if s.err != nil && !s.final {
		s.rewind(start)
		s.skipLeniently()
	}
}

// Text leaves the present element and returns its text, which is good until
// the next call. If the element has children, it stays and returns false. What
// looks like a child may be a bare <, which only Element and Skip can tell.
func (s *Scanner) Text() ([]byte, bool) {
	if s.err != nil {
		return nil, true
	}
	if s.open[len(s.open)-1].selfClosed {
		s.leave()
		return nil, true
	}
	start, unescaped := s.pos, s.Unescaped
	s.text = s.text[:0]
	for {
		from := s.pos
		plain := s.passText()
		piece := s.doc[from:s.pos]
		if plain && from == start && s.peek(1) == '/' {
			if s.endTag() {
				return piece, true
			}
			return s.bareText(mark{start, len(s.open), unescaped}), true
		}
		if s.pos >= len(s.doc)-1 {
			s.fail("it ends inside an element")
			return nil, true
		}
		switch s.peek(1) {
		case '/':
			s.text = s.unescape(s.text, piece)
			if s.endTag() {
				return s.text, true
			}
		case '!', '?':
			s.text = s.unescape(s.text, piece)
			if data, ok := s.markup(); ok {
				s.text = appendLines(s.text, data)
				continue
			}
		default:
			s.pos, s.Unescaped = start, unescaped
			return nil, false
		}
		return s.bareText(mark{start, len(s.open), unescaped}), true
	}
}

// Lookup returns the namespace of a prefix in the element entered last, also
// once Text has left it. An empty prefix asks for the default.
func (s *Scanner) Lookup(prefix []byte) []byte { return lookup(s.bindings, prefix) }

func lookup(bindings []binding, name []byte) []byte {
	for _, b := range slices.Backward(bindings) {
		if string(b.name) == string(name) {
			return b.value
		}
	}
	return nil
}

// Attr returns an attribute, by its local name, of the element entered last.
func (s *Scanner) Attr(name string) []byte { return lookup(s.attrs, []byte(name)) }
