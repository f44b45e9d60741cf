package yangtext

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/openconfig/goyang/pkg/yang"
)

func TestDecode(t *testing.T) {
	for name, raw := range map[string]string{
		"UTF-8":    "é\n",
		"BOM":      "\xef\xbb\xbfé\r\n",
		"Latin-1":  "\xe9\n",
		"UTF-16LE": "\xff\xfe\xe9\x00\r\x00\n\x00",
		"UTF-16BE": "\xfe\xff\x00\xe9\x00\n",
	} {
		if got := Decode([]byte(raw)); got != "é\n" {
			t.Errorf("%s: got %q", name, got)
		}
	}
}

func dropD(keywords []string) bool { return keywords[len(keywords)-1] == "d" }

func TestCondense(t *testing.T) {
	for text, want := range map[string]string{
		"a b {\n  // }\n  c /* ;\n */ 'x;' + \"}\";\n}": "a b{\n\nc\n'x;' +\"}\";\n}",
		"a { d \"1\n2\" { e { d; } } f g; d; }":         "a{\nf g;}",
		`a "\d \\ \" \\";`:                              `a"\\d \\ \" \\";`,
		`a '\';`:                                        `a'\';`,
		`a http://x/y;`:                                 `a http://x/y;`,
	} {
		if got, err := Condense(text, dropD); got != want || err != nil {
			t.Errorf("Condense(%q) = %q, %v; want %q", text, got, err, want)
		}
	}
}

func TestCondenseErrors(t *testing.T) {
	for text, want := range map[string]string{
		"a {\n d 'x'\n b c; }":    "line 3: expected ';'",
		"a { b }":                 "unexpected '}'",
		"}":                       "unexpected '}'",
		"a { ; }":                 "unexpected ';'",
		"a {":                     "ends inside",
		`a "x\";`:                 "unterminated string",
		"a; /*/":                  "unterminated comment",
		`"a" b;`:                  "expected a keyword",
		strings.Repeat("a{", 501): "nested too deeply",
	} {
		if _, err := Condense(text, dropD); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Condense(%.20q): %v, want %q", text, err, want)
		}
	}
}

func TestCondenseKeepsArgumentsAndLines(t *testing.T) {
	text := "a {\n\t  b   \"one\n\t         two\n  three\";\n    d \"x\ny\";\n    c\n      \"p\n        q\" + 'r\n s';\n}"
	condensed, err := Condense(text, dropD)
	if err != nil {
		t.Fatal(err)
	}
	read := func(text string) (out string) {
		parsed, err := yang.Parse(text, "")
		if err != nil {
			t.Fatal(err)
		}
		for _, st := range parsed[0].SubStatements() {
			if st.Keyword != "d" {
				line, _, _ := strings.Cut(st.Location(), ":")
				out += fmt.Sprintf("%s %s %q\n", line, st.Keyword, st.Argument)
			}
		}
		return out
	}
	if got, want := read(condensed), read(text); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

// FuzzParse holds Parse against goyang's parser.
func FuzzParse(f *testing.F) {
	for _, text := range []string{
		"a { b c; d; e { } }", `a "x" + 'y\n' + "\t\\\"";`, "a {\n\t  b   \"one  \n\t         two\n  three\";\n}", `a "x"+"y"{b;}`,
		`a "x" +;`, `a x + y;`, `a + ;`, `a "x" "y";`, "a http://x/*y;", "é \"\n  é\";",
	} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		condensed, err := Condense(Decode([]byte(text)), dropD)
		if err != nil {
			return
		}
		got, err := Parse(condensed)
		want, theirErr := yang.Parse(condensed, "")
		if (err == nil) != (theirErr == nil) {
			t.Fatalf("%q: got %v, and goyang %v", condensed, err, theirErr)
		}
		var same func(*Statement, *yang.Statement) bool
		same = func(a *Statement, b *yang.Statement) bool {
			// The two differ on the white space around line breaks, in the presence of tabs and escapes.
			loose := strings.Contains(a.Argument, "\n") && strings.ContainsAny(condensed, "\t\r\\") || a.Keyword == "pattern"
			return a.Keyword == b.Keyword && (loose || a.Argument == b.Argument) && slices.EqualFunc(a.SubStatements(), b.SubStatements(), same)
		}
		if !slices.EqualFunc(got, want, same) {
			t.Errorf("%q is read differently", condensed)
		}
	})
}

func TestParseStrings(t *testing.T) {
	for text, want := range map[string]string{
		"a \"one \t\n    two\n three\";": "one\n two\nthree",
		"\ta \"one\n\t    two\";":        "one\n two",
		`a "\\d\n" + '\n' + "\d";`:       "\\d\n\\n\\d",
	} {
		condensed, _ := Condense(text, dropD)
		if got, err := Parse(condensed); err != nil || got[0].Argument != want {
			t.Errorf("%q gave %+v, %v; want %q", text, got[0], err, want)
		}
	}
}
