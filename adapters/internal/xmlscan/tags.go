package xmlscan

import (
	"bytes"
	"strconv"
)

var (
	doctype   = []byte("<!DOCTYPE")
	endsName  = [256]bool{' ': true, '\t': true, '\r': true, '\n': true, '/': true, '>': true, '=': true, '<': true, ':': true, 0: true}
	needsWork = [256]bool{'&': true, '\r': true}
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
	f := frame{tag: tag, defaultSpace: s.open[len(s.open)-1].defaultSpace}
	s.attrs = s.attrs[:0]
	for s.peek(0) != '>' {
		s.skipSpace()
		if s.peek(0) == '/' && s.peek(1) == '>' {
			f.selfClosed = true
			s.pos++
		} else if s.peek(0) != '>' && !s.attribute(&f) {
			return false
		}
	}
	s.pos++
	f.bindings = len(s.bindings)
	s.open = append(s.open, f)
	s.Name, s.Space = local, f.defaultSpace
	if len(prefix) > 0 {
		s.Space = s.Lookup(prefix)
	}
	return true
}

func (s *Scanner) attribute(f *frame) bool {
	whole, prefix, local := s.name()
	s.skipSpace()
	if len(local) == 0 || s.peek(0) != '=' {
		return s.fail("the tag <" + string(f.tag) + "> is malformed")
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
	if bytes.ContainsAny(value, "&\r") {
		value = s.unescape(nil, value)
	}
	switch {
	case string(whole) == "xmlns":
		f.defaultSpace = value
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
