package xmlscan

// A caller who expects a certain child can pass its tags with one comparison each.
// The methods here take a child only if its tag is nothing but its name, so that its
// namespace is the default. Where they return false, Child is to be called in their place.

// Tags is the tags of an element with no prefix and no attribute.
type Tags struct{ start, end string }

// TagsOf takes a name that a Scanner has read.
func TagsOf(name []byte) Tags {
	both := "<" + string(name) + "></" + string(name) + ">"
	return Tags{both[:len(both)/2], both[len(both)/2:]}
}

// Name returns what TagsOf was given.
func (t *Tags) Name() string { return t.start[1 : len(t.start)-1] }

// DefaultSpace returns the namespace of such children of the present element.
func (s *Scanner) DefaultSpace() []byte { return s.open[len(s.open)-1].defaultSpace }

// afterStart returns where the content of the next child begins if that has the start tag, and else 0.
func (s *Scanner) afterStart(tag string) int {
	top := &s.open[len(s.open)-1]
	if s.err != nil || top.selfClosed || len(s.open) > MaxDepth {
		return 0
	}
	s.bindings = s.bindings[:top.bindings]
	doc, pos := s.doc, s.pos
	for pos < len(doc) && doc[pos] != '<' {
		pos++
	}
	s.pos = pos
	end := pos + len(tag)
	if end > len(doc) || string(doc[pos:end]) != tag {
		return 0
	}
	return end
}

// Enter is Child for a child with those tags.
func (s *Scanner) Enter(t *Tags) bool {
	content := s.afterStart(t.start)
	if content == 0 {
		return false
	}
	s.Name, s.Space = s.doc[s.pos+1:content-1], s.DefaultSpace()
	s.pos, s.attrs = content, s.attrs[:0]
	s.push(s.Name, s.Space)
	return true
}

// Leaf is Child and Text for a child with those tags, and a text with no reference or
// markup. It does not set Name and Space.
func (s *Scanner) Leaf(t *Tags) (text []byte, ok bool) {
	content := s.afterStart(t.start)
	if content == 0 {
		return nil, false
	}
	doc, pos := s.doc, plainUpTo(s.doc, content)
	end := pos + len(t.end)
	if end > len(doc) || string(doc[pos:end]) != t.end {
		return nil, false
	}
	s.pos = end
	return doc[content:pos], true
}
