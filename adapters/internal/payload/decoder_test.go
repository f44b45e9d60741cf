package payload

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"strings"
	"testing"

	"github.com/yangbridge/yangbridge/adapters/internal/cborscan"
	"github.com/yangbridge/yangbridge/adapters/internal/jsonscan"
)

func fromHex(t *testing.T, text string) []byte {
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func fromJSON(t *testing.T, d *Decoder, members string) string {
	d.Reset()
	d.FromCBOR = false
	return outcome(d, d.JSON(t.Context(), jsonscan.New([]byte(`{"rack:rack":{`+members+`}}`))))
}

func fromXML(t *testing.T, d *Decoder, children string) string {
	d.Reset()
	return outcome(d, d.XML(t.Context(), inside("<rack>"+children+"</rack>")))
}

func fromCBOR(t *testing.T, d *Decoder, leaf, value string) string {
	var in cborscan.Scanner
	in.Reset(fmt.Appendf(nil, "\xa1\x69rack:rack\xa1%c%s%s", 0x60+len(leaf), leaf, fromHex(t, value)), func(text []byte) []byte { return text })
	d.Reset()
	d.FromCBOR = true
	err := d.CBOR(t.Context(), &in)
	return outcome(d, cmp.Or(err, in.End()))
}

func TestEveryEncodingGivesOneValue(t *testing.T) {
	d := newDecoder(t)
	for _, c := range []struct{ leaf, json, xml, cbor, want string }{
		{"u8", `255`, ` 255 `, "18ff", "uint:255"},
		{"i64", `"-9223372036854775808"`, `-9223372036854775808`, "3b7fffffffffffffff", "int64:-9223372036854775808"},
		{"u64", `"18446744073709551615"`, `18446744073709551615`, "1bffffffffffffffff", "uint64:18446744073709551615"},
		{"on", `false`, `false`, "f4", "bool:false"},
		{"lit", `[null]`, ``, "f6", "empty:"},
		{"volts", `"2.50"`, `+02.5`, "c4 82 21 18fa", "decimal:2.5"},
		{"volts", `"-0.05"`, `-0.05`, "c4 9f 21 24 ff", "decimal:-0.05"},
		{"volts", `"300"`, `300.0`, "c4 82 02 03", "decimal:300.0"},
		{"blob", `"AQI="`, `AQI=`, "42 0102", "binary:AQI="},
		{"label", `"\u00e9<"`, `é&lt;`, "7f 62c3a9 613c ff", "string:é<"},
		{"speed", `"fast"`, `fast`, "07", "string:fast"},
		{"speed", `"slow"`, `slow`, "20", "string:slow"},
		{"speed", `"1"`, `1`, "08", "string:1"},
		{"speed", `"fast"`, `fast`, "64 66617374", "string:fast"},
		{"ref", `"fast"`, `fast`, "07", "string:fast"},
		{"alarms", `""`, ``, "40", "string:"},
		{"alarms", `"fan heat"`, `heat  fan`, "41 05", "string:heat fan"},
		{"alarms", `"down"`, `down`, "82 01 4101", "string:down"},
		{"alarms", `"down"`, `down`, "64 646f776e", "string:down"},
		{"alarms", `"fan down door"`, `door down fan`, "83 420401 0e 4101", "string:fan down door"},
		{"medium", `"rack:fibre"`, `x:fibre`, "65 6669627265", "string:rack:fibre"},
		{"where", `"/rack:rack/on"`, `/x:rack/x:on`, "6d 2f7261636b3a7261636b2f6f6e", "string:/rack:rack/on"},
		{"any", `7`, `7`, "07", "uint:7"},
		{"any", `"fast"`, `fast`, "d82c 64 66617374", "string:fast"},
		{"any", `"fan heat"`, `fan heat`, "d82b 68 66616e2068656174", "string:heat fan"},
		{"any", `"1.5"`, `1.5`, "c4 82 20 0f", "decimal:1.5"},
		{"any", `"rack:fibre"`, `x:fibre`, "d82d 65 6669627265", "string:rack:fibre"},
		{"speeds", `["fast","slow"]`, `fast</speeds><speeds>slow`, "82 07 20", "[string:fast string:slow]"},
		{"history", `["heat","door"]`, `heat</history><history>door`, "82 4101 82 10 4101", "[string:heat string:door]"},
	} {
		for encoding, got := range map[string]string{
			"JSON": fromJSON(t, d, `"`+c.leaf+`":`+c.json),
			"XML":  fromXML(t, d, "<"+c.leaf+">"+c.xml+"</"+c.leaf+">"),
			"CBOR": fromCBOR(t, d, c.leaf, c.cbor),
		} {
			if want := c.leaf + " " + c.want; got != want {
				t.Errorf("%s: got %q, want %q", encoding, got, want)
			}
		}
	}
}

func TestCBORThatDoesNotFit(t *testing.T) {
	d := newDecoder(t)
	for _, c := range []struct{ leaf, cbor, want string }{
		{"speed", "09", "speed uint:9; 1 misfit"},
		{"alarms", "41 02", "alarms string:Ag==; 1 misfit"},
		{"alarms", "82 02 4101", `alarms json:[2,"AQ=="]; 1 misfit`},
		{"medium", "19 0758", "medium uint:1880; 1 misfit"},
		{"any", "d82d 19 0758", `any json:{"cbor-tag-45":1880}; 1 misfit`},
		{"volts", "c4 82 22 01", "volts string:0.001; 1 misfit"},
		{"volts", "c4 81 21 01", "error: a CBOR decimal fraction is not a decimal64"},
		{"u8", "19 01", "error: the CBOR is cut short"},
		{"u8", "01 01", "error: 1 bytes follow the CBOR item"},
		{"u8", "1c", "error: the CBOR has a malformed item"},
		{"extra", "a1 01 01", "error: " + cborscan.ErrSID.Error()},
		{"extra", strings.Repeat("81", 300) + "01", "error: the CBOR nests deeper than the limit of 256"},
	} {
		if got := fromCBOR(t, d, c.leaf, c.cbor); got != c.want {
			t.Errorf("%s: got %q, want %q", c.cbor, got, c.want)
		}
	}
}

func TestStructure(t *testing.T) {
	const keys = "slot[a][1]/row string:a; slot[a][1]/id uint:1"
	d := newDecoder(t)
	for name, c := range map[string]struct{ json, xml, want string }{
		"keys come last": {
			`"slot":[{"state":{"heat":-3},"row":"a","id":1}]`, `<slot><state><heat>-3</heat></state><row>a</row><id>1</id></slot>`,
			"slot[a][1]/state/heat int:-3; " + keys,
		},
		"a key is missing": {`"slot":[{"row":"a"}]`, `<slot><row>a</row></slot>`, "slot[a][?]/row string:a; 1 keyless"},
		"a key comes twice": {
			`"slot":[{"row":"a","id":1,"row":"b"}]`, `<slot><row>a</row><id>1</id><row>b</row></slot>`, keys + `; slot[a][1] json:{"row":"b"}; 1 untyped`,
		},
		"a leaf-list is parted": {
			`"speeds":["fast","slow"],"u8":1`, `<speeds>fast</speeds><u8>1</u8><speeds>slow</speeds>`, "speeds [string:fast string:slow]; u8 uint:1",
		},
		"a value does not fit":      {`"u8":"256"`, `<u8>256</u8>`, "u8 string:256; 1 misfit"},
		"the schema lacks a member": {`"new":{"a":["1","2"]}`, `<new><a>1</a><a>2</a></new>`, `/rack json:{"new":{"a":["1","2"]}}; 1 untyped`},
		"anydata":                   {`"extra":{"a":"1"}`, `<extra><a>1</a></extra>`, `extra json:{"a":"1"}`},
		"annotations": {
			`"@u8":{"o:origin":"x"},"u8":1,"slot":[{"@":{},"row":"a","id":1,"@rack:id":{}}]`,
			`<u8 o:origin="x">1</u8><slot o:origin="x"><row>a</row><id o:origin="x">1</id></slot>`,
			"u8 uint:1; " + keys + "; 3 annotation",
		},
	} {
		// The second time, JSON goes by the order of the first.
		for _, got := range []string{fromJSON(t, d, c.json), fromJSON(t, d, c.json), fromXML(t, d, c.xml)} {
			if got != c.want {
				t.Errorf("%s: got %q, want %q", name, got, c.want)
			}
		}
	}
}

func TestDataThatIsNoObject(t *testing.T) {
	d := newDecoder(t)
	for text, want := range map[string]string{"null": "", "[null]": "", "{}": "", "7": "error: the data is not an object"} {
		d.Reset()
		if got := outcome(d, d.JSON(t.Context(), jsonscan.New([]byte(text)))); got != want {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}
