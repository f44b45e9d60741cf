package schema

import "github.com/yangbridge/yangbridge/gateway/schema/internal/yangtext"

// Descriptions reads the descriptions of nodes, which a Set does not keep in
// memory, and remembers those of each text that it has read. The zero value is
// ready for use, by one goroutine at a time.
type Descriptions struct {
	// bySource has them by the offset of their node's statement.
	bySource map[*source]map[int]string
}

// Of returns "" if the node has none, or its file has changed since it was read.
func (d *Descriptions) Of(n *Node) string {
	src := n.declaration.src
	if src == nil {
		return ""
	}
	if d.bySource == nil {
		d.bySource = map[*source]map[int]string{}
	}
	if d.bySource[src] == nil {
		d.bySource[src] = src.descriptions()
	}
	return d.bySource[src][n.declaration.offset]
}

func (s *source) descriptions() map[int]string {
	found := map[int]string{}
	text, err := s.original()
	if err != nil {
		return found
	}
	text, _ = yangtext.Condense(text, func(keywords []string) bool { // It has been condensed before.
		return isUnread(keywords) && keywords[len(keywords)-1] != "description"
	})
	described, describedErr := parseModule(text)
	kept, keptErr := s.statements()
	if describedErr == nil && keptErr == nil {
		pairDescriptions(kept, described, found)
	}
	return found
}

// pairDescriptions walks one statement as it is kept, and with its descriptions.
func pairDescriptions(kept, described *yangtext.Statement, found map[int]string) {
	rest := kept.SubStatements()
	for _, st := range described.SubStatements() {
		switch {
		case st.Keyword == "description":
			found[kept.Offset] = st.Argument
		case len(rest) > 0:
			pairDescriptions(rest[0], st, found)
			rest = rest[1:]
		}
	}
}
