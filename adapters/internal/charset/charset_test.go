package charset

import (
	"bytes"
	"strings"
	"testing"
	"unicode/utf8"
)

func lookup(t testing.TB, name string) Charset {
	t.Helper()
	c, err := Lookup(name)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestDecode(t *testing.T) {
	const latin1, utf = `<?xml version="1.0" encoding='ISO-8859-1'?>`, `<?xml version="1.0" encoding="UTF-8"?>`
	for _, c := range []struct{ charset, message, want, counted string }{
		{"", utf + "<a>é</a>", utf + "<a>é</a>", ""},
		{"", "\n" + latin1 + "<a>\xe9</a>", "<a>é</a>", "declared-encoding"},
		{"", `<?xml version="1.0" encoding="GB2312"?><a>` + "\xb1\xb1</a>", "<a>北</a>", "declared-encoding"},
		{"", `<?xml version="1.0" encoding="UTF-16"?><a>é</a>`, "<a>é</a>", "declared-encoding"},
		{"", "<a>é\xb1\xb0</a>", "<a>é\uFFFDB1\uFFFDB0</a>", "invalid-utf8"},
		{"", "\x00<a>x\x00\x00</a>\x00", "<a>x</a>", "nul-padding"},
		{"GBK", utf + "<a>\xb1\xb1\xbe\xa9</a>", utf + "<a>北京</a>", ""},
		{"gbk", latin1 + "<a>\xb1\xb1</a>", "<a>北</a>", ""},
		{"gbk", "<a>\xb1\xb1\xbe</a>", "<a>北\uFFFDBE</a>", "invalid-utf8"},
		{"utf-8", latin1 + "<a>é\xff</a>", "<a>é\uFFFDFF</a>", "invalid-utf8"},
		{"shift_jis", "<a>\x93\x8c\x8b\x9e</a>", "<a>東京</a>", ""},
	} {
		counted := ""
		got := lookup(t, c.charset).DecodeXML([]byte(c.message), func(reason string, _ int) { counted += reason })
		if string(got) != c.want || counted != c.counted {
			t.Errorf("%q in %q: got %q, counted as %q", c.message, c.charset, got, counted)
		}
	}
}

func TestEncodeXML(t *testing.T) {
	got, err := lookup(t, "gbk").EncodeXML([]byte("<a>北🙂</a>"))
	if err != nil || string(got) != "<a>\xb1\xb1&#128578;</a>" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestLookupRefusals(t *testing.T) {
	for name, want := range map[string]string{"klingon": "no IANA", "utf-16": "ASCII", "iso-2022-jp": "ASCII", "hz-gb-2312": "ASCII", "ibm037": "ASCII"} {
		if _, err := Lookup(name); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", name, err, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte(`<?xml version="1.0" encoding="gb18030"?><a>` + "\xb1\x00\x81\x30</a>"))
	f.Fuzz(func(t *testing.T, message []byte) {
		for _, c := range []Charset{{}, lookup(t, "gbk")} {
			text := c.DecodeXML(message, func(string, int) {})
			again := Charset{}.DecodeXML(text, func(string, int) {})
			if !utf8.Valid(text) || bytes.IndexByte(text, 0) >= 0 || !bytes.Equal(text, again) {
				t.Fatalf("%q gives %q, and then %q", message, text, again)
			}
		}
	})
}
