package tree

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"strings"
)

// Element is parsed XML that still knows its namespace declarations, which
// identities and XPath expressions depend on.
type Element struct {
	Module, Name string
	Text         string
	Attrs        []xml.Attr // without the declarations
	Children     []*Element

	parent   *Element
	declared map[string]string
}

// ParseXML reads a document with exactly one root element.
func ParseXML(doc []byte) (*Element, error) {
	top := &Element{}
	at := top
	for d := xml.NewDecoder(bytes.NewReader(doc)); ; {
		token, err := d.Token()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		switch t := token.(type) {
		case xml.StartElement:
			at = at.open(t)
		case xml.EndElement:
			at = at.parent
		case xml.CharData:
			at.Text += string(t)
		}
	}
	if len(top.Children) != 1 || strings.TrimSpace(top.Text) != "" {
		return nil, errors.New("a message is exactly one element")
	}
	return top.Children[0], nil
}

// Find returns a descendant by its name, or nil.
func (e *Element) Find(name string) *Element {
	for _, child := range e.Children {
		if child.Name == name {
			return child
		}
		if found := child.Find(name); found != nil {
			return found
		}
	}
	return nil
}

func (e *Element) open(t xml.StartElement) *Element {
	child := &Element{Module: moduleOf(t.Name.Space), Name: t.Name.Local, parent: e, declared: map[string]string{}}
	for _, a := range t.Attr {
		switch {
		case a.Name.Space == "xmlns":
			child.declared[a.Name.Local] = a.Value
		case a.Name == xml.Name{Local: "xmlns"}:
			child.declared[""] = a.Value
		default:
			child.Attrs = append(child.Attrs, a)
		}
	}
	e.Children = append(e.Children, child)
	return child
}

// Attr returns an attribute that is in the module's namespace, or in none if module is empty.
func (e *Element) Attr(module, name string) (string, bool) {
	for _, a := range e.Attrs {
		if a.Name.Local == name && a.Name.Space == Namespace(module) {
			return a.Value, true
		}
	}
	return "", false
}

// Resolve returns the module that a prefix stands for at e.
func (e *Element) Resolve(prefix string) (string, bool) {
	for ; e != nil; e = e.parent {
		if namespace, ok := e.declared[prefix]; ok {
			return moduleOf(namespace), true
		}
	}
	return "", false
}

// identity reads the text of e as an identity and spells it module:name.
func (e *Element) identity() (string, bool) {
	prefix, name, ok := strings.Cut(strings.TrimSpace(e.Text), ":")
	if !ok {
		prefix, name = "", prefix
	}
	module, ok := e.Resolve(prefix)
	return module + ":" + name, ok
}
