package payload

import (
	"strings"
	"testing"

	"github.com/yangbridge/yangbridge/gateway/source"
)

const slot = "/rack:rack/slot=a,1"

func TestEdits(t *testing.T) {
	const (
		entryJSON, entryXML = `{"rack:slot":[{"row":"a","id":1}]}`, `<slot><row>a</row><id>1</id></slot>`
		keys                = "slot[a][1]/row string:a; slot[a][1]/id uint:1"
		watts               = "replace slot[a][1]/watts; slot[a][1]/watts uint:5"
	)
	d := newDecoder(t)
	for name, c := range map[string]struct{ operation, target, json, xml, want string }{
		"create an entry":     {"create", slot, entryJSON, entryXML, "replace slot[a][1]; " + keys},
		"insert an entry":     {"insert", slot, entryJSON, entryXML, "replace slot[a][1]; " + keys},
		"merge an entry":      {"merge", slot, entryJSON, entryXML, keys},
		"create in a list":    {"create", "/rack:rack/slot", entryJSON, entryXML, keys},
		"create a container":  {"create", slot + "/state", `{"state":{}}`, `<state/>`, "replace slot[a][1]/state"},
		"create with nothing": {"create", slot, "", "", ""},
		"move an entry":       {"move", slot, "", "", ""},
		"an unwrapped value":  {"merge", slot, `{"watts":5}`, `<watts>5</watts>`, "slot[a][1]/watts uint:5"},
		"replace a leaf":      {"replace", slot + "/watts", `{"rack:watts":5}`, `<watts>5</watts>`, watts},
		"delete by the value": {"delete", "/rack:rack", `{"rack":` + entryJSON + `}`, `<rack>` + entryXML + `</rack>`, "delete slot[a][1]"},
		"delete with null":    {"remove", slot, `null`, "", "delete slot[a][1]"},
		"add an item":         {"create", slot + "/tags=x", `{"tags":["x"]}`, `<tags>x</tags>`, "add slot[a][1]/tags string:x"},
		"remove an item":      {"delete", slot + "/tags[.='x']", "", "", "remove slot[a][1]/tags string:x"},
		"an unknown target":   {"merge", slot + "/new", `{"new":"1"}`, `<new>1</new>`, `slot[a][1]/new json:"1"; 1 untyped`},

		"an annotation after":  {"replace", slot + "/watts", `{"rack:watts":5,"@rack:watts":{"o:origin":"x"}}`, `<watts o:origin="x">5</watts>`, watts + "; 1 annotation"},
		"an annotation before": {"replace", slot + "/watts", `{"@watts":{},"watts":5}`, `<watts o:origin="x">5</watts>`, watts + "; 1 annotation"},
		"annotated items": {
			"merge", slot + "/tags", `{"@rack:tags":[null,{"o:origin":"x"}],"rack:tags":["x","y"]}`, `<tags>x</tags><tags o:origin="x">y</tags>`,
			"slot[a][1]/tags [string:x string:y]; 1 annotation",
		},
		"an annotated entry": {"merge", slot, `{"rack:slot":[{"@":{},"row":"a","id":1}]}`, `<slot o:origin="x"><row>a</row><id>1</id></slot>`, keys + "; 1 annotation"},

		"an unknown operation": {"copy", slot, "", "", `error: an edit has the unknown operation "copy"`},
		"no target":            {"delete", "", "", "", "error: a delete edit has no target"},
		"too few keys":         {"delete", "/rack:rack/slot=a", "", "", `error: path "/rack:rack/slot=a": slot has 2 keys, not 1`},
		"replace with nothing": {"replace", slot, "", "", `error: the replace of "/rack:rack/slot=a,1" has no value`},
	} {
		inJSON := Edit{Operation: c.operation, Target: c.target}
		inXML := inJSON
		if c.json != "" {
			inJSON.JSON = []byte(c.json)
		}
		if c.xml != "" {
			inXML.XML = inside(c.xml)
		}
		for encoding, edit := range map[string]Edit{"JSON": inJSON, "XML": inXML} {
			d.Reset()
			if got := outcome(d, d.Edit(t.Context(), edit)); got != c.want {
				t.Errorf("%s in %s: got %q, want %q", name, encoding, got, c.want)
			}
		}
	}
}

func TestMergeReplacesLeavesACreateWhole(t *testing.T) {
	d := newDecoder(t)
	d.Reset()
	for _, edit := range []Edit{
		{Operation: "replace", Target: slot, JSON: []byte(`{"watts":5}`)},
		{Operation: "create", Target: "/rack:rack/slot=b,2", JSON: []byte(`{"watts":6}`)},
	} {
		if err := d.Edit(t.Context(), edit); err != nil {
			t.Fatal(err)
		}
	}
	d.MergeReplaces()
	if got, want := outcome(d, nil), "slot[a][1]/watts uint:5; replace slot[b][2]; slot[b][2]/watts uint:6"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestPlaceOfAnItem(t *testing.T) {
	d := newDecoder(t)
	for _, c := range []struct {
		operation, where string
		want             source.Place
	}{{"create", "", source.Anywhere}, {"move", "", source.Last}, {"insert", "first", source.First}, {"move", "before", source.Before}} {
		d.Reset()
		err := d.Edit(t.Context(), Edit{Operation: c.operation, Where: c.where, Target: slot + "/tags=x", Point: slot + "/tags=y"})
		if got := d.Batch.Edits[0]; err != nil || got.Place != c.want || string(got.Point.Bytes()) != "y" {
			t.Errorf("%s %s: got %+v, %v", c.operation, c.where, got, err)
		}
	}
}

func TestParseTarget(t *testing.T) {
	for text, want := range map[string]string{
		"/":                        "/",
		"/m:a/b=x%2Fy,z/c":         `/m:a/b[="x/y"][="z"]/c`,
		`m:a/b[m:k = 'x]'][l="y"]`: `/m:a/b[k="x]"][l="y"]`,
		"/a/b[k=Gi0/1]/c":          `/a/b[k="Gi0/1"]/c`,
		"/a//b":                    "an element has no name",
		"/a[k='x'":                 "a predicate is not closed",
		"/a[1]":                    "a predicate is not of the form [key=value]",
		"/a=%ff":                   "a key is not valid UTF-8",
	} {
		path, err := ParseTarget(text)
		if err == nil && path.String() != want || err != nil && !strings.HasSuffix(err.Error(), want) {
			t.Errorf("%s: got %s, %v; want %s", text, path, err, want)
		}
	}
}
