package xmlscan

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// flatten spells out elements, and the text of those that have no children.
func flatten(e *Element) string {
	var children strings.Builder
	for _, child := range e.Children {
		children.WriteString(flatten(child))
	}
	return fmt.Sprintf("(%q %q %q%s)", e.Space, e.Name, e.Text, &children)
}

// standard reads the same tree with encoding/xml.
func standard(doc []byte) (*Element, error) {
	in, open := xml.NewDecoder(bytes.NewReader(doc)), []*Element{{}}
	for {
		token, err := in.Token()
		if err != nil {
			return nil, err
		}
		top := open[len(open)-1]
		switch token := token.(type) {
		case xml.StartElement:
			e := &Element{Name: token.Name.Local, Space: token.Name.Space}
			top.Children, open = append(top.Children, e), append(open, e)
		case xml.CharData:
			top.Text += string(token)
		case xml.EndElement:
			open = open[:len(open)-1]
			if len(top.Children) > 0 {
				top.Text = ""
			}
			if len(open) == 1 {
				return top, nil
			}
		}
	}
}

func generate(t *rapid.T, depth int) string {
	pick := func(options ...string) string { return rapid.SampledFrom(options).Draw(t, "piece") }
	name := pick("a", "p:a", "q:b-c", "é.1")
	tag := "<" + name
	if depth == 0 {
		tag += ` xmlns:p="urn:p" xmlns:q='urn:q'`
	} else {
		tag += pick("", ` xmlns:p="urn:&amp;other"`, "\n\txmlns = 'urn:d'", ` xmlns=""`)
	}
	tag += pick("", ` x="1>2"`, ` q:y='"'`) + pick("", " ", "\r\n")
	pieces := rapid.IntRange(0, 4).Draw(t, "pieces")
	if pieces == 0 {
		return tag + "/>"
	}
	tag += ">"
	for range pieces {
		if depth < 4 && rapid.Bool().Draw(t, "nest") {
			tag += generate(t, depth+1)
		} else {
			tag += pick("", " x ", "世🙂", "a\r\nb\rc", "&lt;&gt;&amp;&quot;&apos;", "&#65;&#x1F642;&#13;", "<![CDATA[<x>&amp;\r\n]]]>", "<!-- <y> -->", "<?pi <z>?>", "> ")
		}
	}
	return tag + "</" + name + pick("", " ") + ">"
}

func TestAgreesWithEncodingXML(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		doc := []byte(rapid.SampledFrom([]string{"", `<?xml version="1.0"?>` + "\n<!-- c -->"}).Draw(t, "prolog") + generate(t, 0))
		want, err := standard(doc)
		if err != nil {
			t.Fatalf("%s: %v", doc, err)
		}
		if got, err := Parse(doc); err != nil || flatten(got) != flatten(want) {
			t.Fatalf("%q: got %s, %v, want %s", doc, flatten(got), err, flatten(want))
		}
	})
}

func TestRefusals(t *testing.T) {
	for doc, want := range map[string]string{
		`<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>`: "document type",
		`<a>&e;</a>`:                      "unknown entity",
		`<a><b></a></b>`:                  "does not match",
		`<a><b>`:                          "ends inside",
		`<a b=c/>`:                        "not quoted",
		"<a>\x00</a>":                     "NUL",
		"<a>\xff</a>":                     "UTF-8",
		strings.Repeat("<a>", MaxDepth+1): "limit of 256",
	} {
		if _, err := Parse([]byte(doc)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %q", doc, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(`<a xmlns="urn:a" xmlns:p="urn:p"><p:b c='d'>x&amp;<![CDATA[y]]></p:b><!-- c --><e/></a>`))
	f.Fuzz(func(t *testing.T, doc []byte) {
		got, err := Parse(doc)
		// The two differ on what they put up with, but not on the text in what both accept.
		if want, stdErr := standard(doc); err == nil && stdErr == nil && (got.Text != want.Text || len(got.Children) != len(want.Children)) {
			t.Fatalf("got %s, want %s", flatten(got), flatten(want))
		}
	})
}
