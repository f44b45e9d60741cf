package yangpush

import (
	"fmt"
	"strings"
	"testing"

	"github.com/fxamacker/cbor/v2"

	"github.com/yangbridge/yangbridge/adapters/internal/cborscan"
	"github.com/yangbridge/yangbridge/adapters/internal/notiftest"
	"github.com/yangbridge/yangbridge/adapters/notif"
	"github.com/yangbridge/yangbridge/gateway/schema"
	. "github.com/yangbridge/yangbridge/internal/gnmitest"
)

// boxes has two modules with a leaf and an identity of one name.
func boxes(tb testing.TB) *schema.Set {
	return notiftest.Modules(tb, `module a { yang-version 1.1; namespace "urn:a"; prefix a; identity sort; identity red { base sort; }
	  container top { list box { key id; leaf id { type string; } leaf n { type uint8; } leaf big { type uint64; } leaf on { type boolean; }
	    leaf s { type string; } leaf e { type enumeration { enum up; enum down; } } leaf sort { type identityref { base sort; } }
	    leaf b { type bits { bit x; bit y; } } leaf-list l { type int8; } container in { leaf n { type uint8; } } } } }`,
		`module b { yang-version 1.1; namespace "urn:b"; prefix b; import a { prefix a; } identity red { base a:sort; }
	  augment /a:top/a:box { leaf n { type string; } } augment /a:top/a:box/a:in { leaf n { type string; } } }`)
}

// boxMessages has for each encoding a usual message, and then others that look like it.
func boxMessages(tb testing.TB) map[notif.Encoding][]string {
	vary := func(usual string, changes ...string) []string {
		all := []string{usual}
		for i := 0; i < len(changes); i += 2 {
			if !strings.Contains(usual, changes[i]) {
				tb.Fatalf("%q is not in %q", changes[i], usual)
			}
			all = append(all, strings.Replace(usual, changes[i], changes[i+1], 1))
		}
		return all
	}
	type members = map[string]any
	sorted, err := cbor.CanonicalEncOptions().EncMode()
	Must(tb, err)
	box := members{"id": "k", "n": 7, "big": 1 << 40, "on": true, "s": "text", "e": "up", "sort": "red", "b": "x", "l": []int{-1}, "in": members{"n": 8}}
	binary, err := sorted.Marshal(members{"push-update": members{"id": 1, "datastore-contents": members{"a:top": members{"box": []any{box}}}}})
	Must(tb, err)
	return map[notif.Encoding][]string{
		notif.JSON: vary(boxUpdate(`{"id":"k","n":7,"big":"9","on":true,"s":"text","e":"up","sort":"red","b":"x","l":[-1],"in":{"n":8}}`),
			`:7`, `:256`, `:7`, `:07`, `:7`, `:"07"`, `:7`, `:7.0`, `:7`, `: 7 `, `:7`, `:"7`, `"9"`, `"18446744073709551616"`, `"9"`, `""`,
			`true`, `"true"`, `true`, `truer`, `"text"`, `"t\u00e9"`, `"text"`, `7`, `"up"`, `"down"`, `"up"`, `""`, `"n":7`, `"b:n":7`),
		notif.XML: vary(`<push-update><id>1</id><datastore-contents><top xmlns="urn:a" xmlns:p="urn:a"><box><id>k</id><n>7</n><big>9</big><on>true</on>`+
			`<s>text</s><e>up</e><sort>p:red</sort><b>x</b><l>-1</l><in><n>8</n></in></box></top></datastore-contents></push-update>`,
			`<n>7`, `<n xmlns="urn:b">7`, `<in><n>8</n></in>`, `<p:in xmlns="urn:b"><n>8</n></p:in>`, `<in><n>8</n></in>`, `<in/><n>8</n>`,
			`<e>`, `<e xmlns:p="urn:b">`, `<box>`, `<box xmlns:p="urn:b">`, `<box>`, `<box>`+"\n<!-- <id>x</id> -->", `<n>7`, `<n a="1">7`,
			`>7<`, `>256<`, `>7<`, `> 7 <`, `>7<`, `><`, `>9<`, `>18446744073709551616<`, `text`, `a&amp;b`, `text`, "a\r\nb", `text`, `a < b`,
			`text`, `<x>1</x>`, `text`, `<![CDATA[</s>]]>`, `<s>text</s>`, `<s/>`, `</s>`, `</s >`, `</s>`, `</e>`, `>up<`, `><`, `>true<`, `>yes<`),
		notif.CBOR: vary(string(binary),
			"an\x07", "an\x19\x01\x00", "an\x07", "an\x20", "an\x07", "ana7", "an\x07", "\x01\x07", "an\x07", "a\xff\x07", "an\x07", "\x7fan\xff\x07",
			"bup", "\x01", "dtext", "dt\xc3\xa9t", "dtext", "dt\xffxt", "dtext", "\x7fatat\xff", "abax", "ab\x41\x02", "\xf5", "\xf6",
			"box\x81", "box", "box\x81", "box\x82\x01", "box\x81", "box\x81\xd8\x64", "box\x81", "box\x82", "\xa1an\x08", "\xbfan\x08\xff", "\xa1an\x08", "\x01",
			"\xa1an\x08", "\xa1\x22n\":\x08"),
	}
}

func boxUpdate(box string) string {
	return `{"push-update":{"id":1,"datastore-contents":{"a:top":{"box":[` + box + `]}}}}`
}

// outcome spells out all that a Reader has made of a message, but for the warnings, which come once.
func outcome(r *Reader, err error) string {
	if err != nil {
		return "an error"
	}
	var counts notiftest.Monitor
	r.Account(&counts)
	return fmt.Sprintf("%+v %q %v", r.message, notiftest.Lines(&r.Data.Batch), counts.Counts())
}

func readAll(t *testing.T, set *schema.Set, encoding notif.Encoding, messages ...string) string {
	var r Reader
	r.Use(set)
	var err error
	for _, message := range messages {
		_, err = r.Read(t.Context(), encoding, []byte(message))
	}
	return outcome(&r, err)
}

// A Reader expects each message to be like the last.
func FuzzEarlierMessagesChangeNothing(f *testing.F) {
	set := boxes(f)
	for encoding, messages := range boxMessages(f) {
		for _, message := range messages {
			f.Add(uint8(encoding), messages[0], message)
			f.Add(uint8(encoding), message, messages[0])
			f.Add(uint8(encoding), message, message)
		}
	}
	f.Fuzz(func(t *testing.T, encoding uint8, earlier, message string) {
		got, want := readAll(t, set, notif.Encoding(encoding), earlier, message), readAll(t, set, notif.Encoding(encoding), message)
		if got != want {
			t.Errorf("got %s\nwant %s", got, want)
		}
	})
}

func FuzzCBORReadsAsItsJSON(f *testing.F) {
	set := boxes(f)
	for _, message := range boxMessages(f)[notif.CBOR] {
		f.Add(message)
		f.Add("\xbfhenvelope\xa3a@\x01osequence-number\x07hcontents" + message + "\xff")
	}
	f.Fuzz(func(t *testing.T, message string) {
		var r Reader
		r.Use(set)
		r.Data.Reset()
		r.Data.FromCBOR = true
		var in cborscan.Scanner
		in.Reset([]byte(message), func(text []byte) []byte { return r.Charset.Decode(text, r.noteIrregular) })
		err := r.readJSON(t.Context(), in.JSON())
		if in.End() != nil {
			err = in.End()
		}
		if got, want := readAll(t, set, notif.CBOR, message), outcome(&r, r.finish(t.Context(), err)); got != want {
			t.Errorf("got %s\nwant %s", got, want)
		}
	})
}
