// Package paths lists the leaves of a schema as gNMI paths, for people who look
// for what to subscribe to.
package paths

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/internal/compare"
	"github.com/yangbridge/yangbridge/gateway/internal/query"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

// Leaf is a leaf, leaf-list or anydata.
type Leaf struct {
	// Path is one that Subscribe accepts, with [key=*] for each key.
	Path string `json:"path"`
	// Type is like "uint64" or "uint8|string", with "[]" after it for a leaf-list.
	Type  string `json:"type"`
	Units string `json:"units"`
	// Access is "ro" for state, and "rw" for configuration.
	Access string `json:"access"`
	// Module is the one in whose namespace it is.
	Module      string `json:"module"`
	Description string `json:"description"`
}

// Query chooses leaves. The zero value chooses all.
type Query struct {
	// Under are gNMI paths in their string form.
	Under []string
	// Search is words that must each be in the path or the description, in any case.
	Search string
	// Descriptions, if set, fills in Leaf.Description. Several queries may use it in turn.
	Descriptions *schema.Descriptions
}

// Find calls found for each leaf in schema order, until that returns false. It
// returns a line for each thing that it could not resolve on the way.
func Find(ctx context.Context, set *schema.Set, q Query, found func(Leaf) bool) (problems []string, err error) {
	queries, err := compare.ParsePaths(q.Under)
	if err != nil {
		return nil, err
	}
	w := walker{
		ctx: ctx, found: found, words: strings.Fields(strings.ToLower(q.Search)), descriptions: q.Descriptions,
		entered: map[*schema.Node]bool{}, noted: map[schema.Shape]bool{},
	}
	if len(w.words) > 0 && w.descriptions == nil {
		w.descriptions = new(schema.Descriptions)
	}
	for _, one := range queries {
		if err := w.walkQuery(set, one); err != nil {
			return nil, err
		}
	}
	return compare.DescribeForDevice(w.problems), ctx.Err()
}

func (w *walker) walkQuery(set *schema.Set, q query.Query) error {
	selection, err := query.Resolve(w.ctx, set, q)
	if err != nil {
		return err
	}
	origin := ""
	switch {
	case selection.EventStream != "" && selection.Whole():
		return errors.New("name a notification, as in events:/NETCONF/module:name")
	case selection.EventStream != "":
		origin = query.OriginEvents + ":/" + selection.EventStream
	case selection.Whole():
		return w.walkAll(set)
	}
	for _, root := range selection.Roots {
		w.walkRoot(root, origin)
	}
	return nil
}

func (w *walker) walkAll(set *schema.Set) error {
	// This fetches several modules at a time, which the loop would not.
	if _, err := set.TopNames(w.ctx, ""); err != nil {
		return err
	}
	for _, m := range set.Modules() {
		names, err := set.TopNames(w.ctx, m.Name)
		if err != nil {
			w.problems = append(w.problems, compare.Problem{Text: err.Error()})
		}
		for _, name := range names {
			if w.stopped {
				return nil
			}
			top, err := set.Top(w.ctx, name.Module, name.Local)
			if err != nil {
				return err
			}
			if top != nil {
				w.walkRoot(top, "")
			}
		}
	}
	return nil
}

func typeName(n *schema.Node) string {
	if n.Type() == nil {
		return "anydata"
	}
	var names []string
	for _, t := range append([]*schema.Type{n.Type()}, n.Type().Members()...) {
		if name := t.Base().String(); t.Base() != schema.Union && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	name := strings.Join(names, "|")
	if n.Kind() == schema.LeafList {
		name += "[]"
	}
	return name
}
