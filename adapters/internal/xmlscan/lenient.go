package xmlscan

import "bytes"

// Some devices send a description as it was typed, with a bare < in it. All in
// this file runs only after an error, so well-formed XML pays nothing for it.

// mark is the place where an element's content begins.
type mark struct{ pos, depth, unescaped int }

func (s *Scanner) mark() mark { return mark{s.pos, len(s.open), s.Unescaped} }

func (s *Scanner) rewind(to mark) {
	s.pos, s.open, s.Unescaped, s.err = to.pos, s.open[:to.depth], to.unescaped, nil
	s.bindings = s.bindings[:s.open[to.depth-1].bindings]
}

// bareText clears the error and leaves the element whose content begins at start,
// if that content can only be text: the first end tag in it is the element's own.
func (s *Scanner) bareText(start mark) []byte {
	if s.final {
		return nil
	}
	content := s.doc[start.pos:]
	content = content[:firstEndTag(content)]
	if bytes.Contains(content, doctype) {
		s.final = true
		return nil
	}
	cause := s.err
	s.rewind(start)
	s.pos += len(content)
	if s.pos == len(s.doc) || !s.endTag() {
		s.err = cause
		return nil
	}
	s.text = s.unescape(s.text[:0], content)
	s.Unescaped = start.unescaped + 1
	return s.text
}

// firstEndTag returns the offset of the first </name>, or else the length of text.
func firstEndTag(text []byte) int {
	for s := (Scanner{doc: text}); ; {
		next := bytes.Index(text[s.pos:], []byte("</"))
		if next < 0 {
			return len(text)
		}
		at := s.pos + next
		s.pos = at + len("</")
		name, _, _ := s.name()
		s.skipSpace()
		if len(name) > 0 && s.peek(0) == '>' {
			return at
		}
	}
}

// skipLeniently is Skip by the rules of Element.
func (s *Scanner) skipLeniently() {
	start := s.mark()
	if _, childless := s.Text(); childless {
		return
	}
	for s.Child() {
		s.skipLeniently()
	}
	if s.err != nil {
		s.bareText(start)
	}
}
