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
		case xml.Directive:
			// encoding/xml skips anything in <! and >, which XML does not allow.
			return nil, fmt.Errorf("directive %q", token)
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
		`<a><!DOCTYPE b></a>`:                      "document type",
		`<a>1 < 2 <!DOCTYPE b></a>`:                "no name",
		`<r><q>1</q><a><b></a></b></r>`:            "does not match",
		`<a><b>1</b><c>2</a>`:                      "does not match",
		`<a><b>1<c>2</c></a>`:                      "does not match",
		`<a><b>`:                                   "ends inside",
		`<a>1 < 2`:                                 "no name",
		`<a b=c/>`:                                 "not quoted",
		`<a><b>1</b><c d=e/></a>`:                  "not quoted",
		strings.Repeat("<a>", MaxDepth+1):          "limit of 256",
	} {
		if _, err := Parse([]byte(doc)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %q", doc, err, want)
		}
	}
}

var typedTexts = []string{
	"AT&T", "R&D; sales", "&nbsp;", "&#0;", "a && b &", "load < 5", "a<b", "<", "<5%", "x <core> y", "<uplink>", "<<WAN>>", "a <-> b",
	"to <noc@example.net>", "<!! keep !!>", "a </ b", "</", `<a href="x">`, "<a b='", "x <b and c> & y", "<a><b>", "1 </2 and 3> 2",
}

func TestTextAsItWasTyped(t *testing.T) {
	for _, text := range typedTexts {
		doc := []byte(`<r><a xmlns:p="urn:p">` + text + "</a><b>&lt;next</b></r>")
		var s Scanner
		s.Reset(doc)
		s.Child()
		e := s.Element()
		if s.Err() != nil || e.Child("a").Value() != text || e.Child("b").Value() != "<next" || s.Unescaped != 1 {
			t.Errorf("%q: got %s, %v, counted %d times", text, flatten(e), s.Err(), s.Unescaped)
		}
		s.Reset(append(doc, "<after/>"...))
		s.Child()
		s.Skip()
		if !s.Child() || string(s.Name) != "after" {
			t.Errorf("%q: Skip ends with %v", text, s.Err())
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(`<a xmlns="urn:a" xmlns:p="urn:p"><p:b c='d'>x&amp;<![CDATA[y]]></p:b><!-- c --><e/></a>`))
	for _, text := range typedTexts {
		f.Add([]byte("<r><a>" + text + "</a><b/></r>"))
	}
	f.Fuzz(func(t *testing.T, doc []byte) {
		var reading, skipping Scanner
		reading.Reset(doc)
		if !reading.Child() {
			return
		}
		got, err := reading.Element(), reading.Err()
		// The two differ on what they put up with, but not on the text in what both accept.
		if want, stdErr := standard(doc); err == nil && stdErr == nil && (got.Text != want.Text || len(got.Children) != len(want.Children)) {
			t.Fatalf("got %s, want %s", flatten(got), flatten(want))
		}
		skipping.Reset(doc)
		skipping.Child()
		skipping.Skip()
		if (err == nil) != (skipping.Err() == nil) || err == nil && reading.pos != skipping.pos {
			t.Fatalf("Element ends at %d with %v, and Skip at %d with %v", reading.pos, err, skipping.pos, skipping.Err())
		}
	})
}
