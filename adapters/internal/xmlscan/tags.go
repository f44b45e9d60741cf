package xmlscan

import (
	"bytes"
	"strconv"
)

var (
	doctype  = []byte("<!DOCTYPE")
	endsName = [256]bool{' ': true, '\t': true, '\r': true, '\n': true, '/': true, '>': true, '=': true, '<': true, ':': true, 0: true}
)

// name reads a qualified name.
func (s *Scanner) name() (whole, prefix, local []byte) {
	doc, start, pos := s.doc, s.pos, s.pos
	for from := pos; ; pos++ {
		for pos < len(doc) && !endsName[doc[pos]] {
			pos++
		}
		if pos < len(doc) && doc[pos] == ':' && from == start {
			prefix, from = doc[start:pos], pos+1
			continue
		}
		s.pos = pos
		return doc[start:pos], prefix, doc[from:pos]
	}
}

func (s *Scanner) skipSpace() {
	for c := s.peek(0); c == ' ' || c == '\n' || c == '\t' || c == '\r'; c = s.peek(0) {
		s.pos++
	}
}

func (s *Scanner) startTag() bool {
	if len(s.open) > MaxDepth {
		return s.failForGood("elements nest deeper than the limit of " + strconv.Itoa(MaxDepth))
	}
	s.pos++
	tag, prefix, local := s.name()
	if len(local) == 0 {
		return s.fail("a tag has no name")
	}
	space, selfClosed := s.DefaultSpace(), false
	s.attrs = s.attrs[:0]
	for s.peek(0) != '>' {
		s.skipSpace()
		if s.peek(0) == '/' && s.peek(1) == '>' {
			selfClosed = true
			s.pos++
		} else if s.peek(0) != '>' && !s.attribute(tag, &space) {
			return false
		}
	}
	s.pos++
	s.push(tag, space).selfClosed = selfClosed
	s.Name, s.Space = local, space
	if len(prefix) > 0 {
		s.Space = s.Lookup(prefix)
	}
	return true
}

func (s *Scanner) push(tag, defaultSpace []byte) *frame {
	// Field by field is twice as fast as copying a struct that was just built.
	s.open = append(s.open, frame{})
	f := &s.open[len(s.open)-1]
	f.tag, f.defaultSpace, f.bindings = tag, defaultSpace, len(s.bindings)
	return f
}

func (s *Scanner) attribute(tag []byte, defaultSpace *[]byte) bool {
	whole, prefix, local := s.name()
	s.skipSpace()
	if len(local) == 0 || s.peek(0) != '=' {
		return s.fail("the tag <" + string(tag) + "> is malformed")
	}
	s.pos++
	s.skipSpace()
	quote := s.peek(0)
	size := -1
	if quote == '"' || quote == '\'' {
		size = bytes.IndexByte(s.doc[s.pos+1:], quote)
	}
	if size < 0 {
		return s.fail("attribute " + string(whole) + " is not quoted")
	}
	value := s.doc[s.pos+1:][:size]
	s.pos += size + 2
	if bytes.IndexByte(value, '&') >= 0 || bytes.IndexByte(value, '\r') >= 0 {
		value = s.unescape(nil, value)
	}
	switch {
	case string(whole) == "xmlns":
		*defaultSpace = value
		s.bindings = append(s.bindings, binding{nil, value})
	case string(prefix) == "xmlns":
		s.bindings = append(s.bindings, binding{local, value})
	default:
		s.attrs = append(s.attrs, binding{local, value})
		s.Attributes++
	}
	return s.err == nil
}

func (s *Scanner) endTag() bool {
	tag := s.open[len(s.open)-1].tag
	s.pos += len("</")
	if len(s.open) == 1 || !bytes.HasPrefix(s.doc[s.pos:], tag) {
		return s.fail("an end tag does not match <" + string(tag) + ">")
	}
	s.pos += len(tag)
	s.skipSpace()
	if s.peek(0) != '>' {
		return s.fail("an end tag does not match <" + string(tag) + ">")
	}
	s.pos++
	s.leave()
	return true
}

// markup passes a comment, a processing instruction or a CDATA section, and
// returns the content of the last.
func (s *Scanner) markup() (cdata []byte, ok bool) {
	for _, kind := range [...]struct{ open, end string }{{"<![CDATA[", "]]>"}, {"<!--", "-->"}, {"<?", "?>"}} {
		rest, found := bytes.CutPrefix(s.doc[s.pos:], []byte(kind.open))
		if !found {
			continue
		}
		content, rest, closed := bytes.Cut(rest, []byte(kind.end))
		if !closed {
			return nil, s.failForGood(kind.open + " is not closed")
		}
		s.pos = len(s.doc) - len(rest)
		if kind.end != "]]>" {
			content = nil
		}
		return content, true
	}
	if bytes.HasPrefix(s.doc[s.pos:], doctype) {
		return nil, s.failForGood("a document type declaration is not allowed")
	}
	return nil, s.fail("<! starts neither a comment nor CDATA")
}
