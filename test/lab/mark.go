package lab

import (
	"fmt"
	"strings"

	"github.com/yangbridge/yangbridge/test/lab/internal/model"
	"github.com/yangbridge/yangbridge/test/lab/internal/tree"
)

const (
	markStart  = " (release "
	markFormat = markStart + "%d, message %d)"
)

// Mark says where a value came from. See Config.MarkValues.
type Mark struct {
	Release Release
	// Message tells apart the replies and notifications of one router, and rises.
	Message uint64
}

// CutMark returns the text before the first mark, and the mark. The text may be
// one value, or a whole message in any encoding.
func CutMark(text string) (before string, m Mark, found bool) {
	i := strings.Index(text, markStart)
	if i < 0 {
		return text, Mark{}, false
	}
	if _, err := fmt.Sscanf(text[i:], markFormat, &m.Release, &m.Message); err != nil {
		return text, Mark{}, false
	}
	return text[:i], m, true
}

// mark marks the leaves that hold free text, since no other type has room.
func (r *Router) mark(message *tree.Node) *tree.Node {
	if !r.cfg.MarkValues {
		return message
	}
	r.marked++
	mark := fmt.Sprintf(markFormat, r.release, r.marked)
	return message.Rewrite(func(leaf *tree.Node) *tree.Node {
		module, name := tree.Module(leaf.Def.Module), leaf.Def.Name
		own := module == model.Interfaces || module == model.System
		if own && (name == "description" || name == "hostname" || name == "location") {
			return &tree.Node{Def: leaf.Def, Text: leaf.Text + mark}
		}
		return leaf
	})
}
