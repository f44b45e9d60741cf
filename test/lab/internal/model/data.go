package model

import (
	"fmt"
	"strconv"

	"github.com/yangbridge/yangbridge/test/lab/internal/tree"
)

// Seed returns the data of a new router with interfaces eth0, eth1 and so on.
func Seed(root *tree.Def, hostname string, interfaces int) *tree.Node {
	all := &tree.Node{Def: root.Child("", "interfaces")}
	for i := range interfaces {
		all.Children = append(all.Children, NewInterface(root, "eth"+strconv.Itoa(i), i))
	}
	system := fill(root.Child("", "system"), map[string][]string{
		"hostname": {hostname}, "location": {"rack 1"}, "boot-count": {"1"},
	})
	return &tree.Node{Def: root, Children: []*tree.Node{all, system}}
}

// NewInterface returns a list entry in which every leaf has a value. Some depend on i.
func NewInterface(root *tree.Def, name string, i int) *tree.Node {
	entry := root.Child("", "interfaces").Child("", "interface")
	speed := "10000"
	if i%2 == 1 {
		speed = "auto"
	}
	return fill(entry, map[string][]string{
		"name":                   {name},
		"description":            {fmt.Sprintf("port %d", i)},
		"enabled":                {"true"},
		"mtu":                    {convertMTU("1500", entry.Child("", "mtu"))},
		"type":                   {"lab-types:ethernet"},
		"tags":                   {"core", "lab"},
		"oper-status":            {"up"},
		"temperature":            {"36.25"},
		"signal":                 {"-7"},
		"speed":                  {speed},
		"primary-vlan":           {"10"},
		"fingerprint":            {"AAH+/w=="},
		"flags":                  {"broadcast promiscuous"},
		"carrier":                {""},
		"in-octets":              {"1000"},
		"in-bytes":               {"1000"},
		"out-octets":             {"9007199254740993"}, // a float64 cannot hold it
		"in-errors":              {"0"},
		"lab-optics:temperature": {"41"},
		"wavelength":             {"1310"},
		"vlan":                   {"10"},
		"address":                {fmt.Sprintf("2001:db8::%x", (i+1)%0x10000)},
		"hostname":               {fmt.Sprintf("peer%d", i)},
	})
}

// fill builds one instance of d from values, which are keyed by name or module:name.
func fill(d *tree.Def, values map[string][]string) *tree.Node {
	n := &tree.Node{Def: d}
	for _, c := range d.Children {
		if len(c.Children) > 0 {
			n.Children = append(n.Children, fill(c, values))
			continue
		}
		texts, ok := values[c.Module+":"+c.Name]
		if !ok {
			texts = values[c.Name]
		}
		for _, text := range texts {
			n.Children = append(n.Children, &tree.Node{Def: c, Text: text})
		}
	}
	return n
}

var renamed = map[string]string{"in-octets": "in-bytes", "in-bytes": "in-octets"}

// Migrate carries data over to its definition in another release, older or newer.
func Migrate(n *tree.Node, d *tree.Def) *tree.Node {
	if d.Kind == tree.Anydata {
		return &tree.Node{Def: d, Children: n.Children}
	}
	out := &tree.Node{Def: d, Text: n.Text}
	if d.Name == "mtu" {
		out.Text = convertMTU(n.Text, d)
	}
	for _, c := range n.Children {
		next := d.Child(c.Def.Module, c.Def.Name)
		if next == nil {
			next = d.Child(c.Def.Module, renamed[c.Def.Name])
		}
		if next != nil {
			out.Children = append(out.Children, Migrate(c, next))
		}
	}
	if added := d.Child("", "in-errors"); added != nil && n.Def.Child("", "in-errors") == nil {
		out.Children = append(out.Children, &tree.Node{Def: added, Text: "0"})
	}
	return out
}

func convertMTU(text string, to *tree.Def) string {
	if _, ok := to.Type.Canonical(text); ok {
		return text
	}
	bytes, _ := strconv.Atoi(text)
	switch {
	case text == "standard":
		return "1500"
	case text == "jumbo":
		return "9000"
	case bytes > 1500:
		return "jumbo"
	}
	return "standard"
}
