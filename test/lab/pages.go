package lab

import (
	"encoding/xml"
	"slices"
	"strconv"

	"github.com/yangbridge/yangbridge/test/lab/internal/tree"
)

// paginate leaves the first page of a long reply in c, and keeps the others for get-next.
func (c *call) paginate(size int) {
	if size == 0 || c.output.Def.Name != "data" {
		return
	}
	var pages []*tree.Node
	for _, top := range c.output.Children {
		for part := range slices.Chunk(top.Children, size) {
			pages = append(pages, c.output.With([]*tree.Node{top.With(part)}))
		}
	}
	if len(pages) > 1 {
		c.session.lastSet++
		c.turnPage(strconv.Itoa(c.session.lastSet), pages)
	}
}

func (c *call) getNext(op *tree.Element) error {
	id, _ := op.Attr("", "set-id")
	pages := c.session.pages[id]
	if len(pages) == 0 {
		return tree.Errorf("invalid-value", "there is no set %q", id)
	}
	c.turnPage(id, pages)
	return nil
}

func (c *call) turnPage(id string, pages []*tree.Node) {
	c.output = pages[0]
	delete(c.session.pages, id)
	if len(pages) > 1 {
		c.session.pages[id] = pages[1:]
		c.attrs = []xml.Attr{{Name: xml.Name{Local: "set-id"}, Value: id}}
	}
}
