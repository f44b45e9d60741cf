package xsdregexp

import "testing"

func TestCompile(t *testing.T) {
	for _, tc := range []struct{ pattern, match, mismatch string }{
		{`a|b`, "b", "ab"},
		{`$1$.*`, "$1$x", "1"},
		{`a^b`, "a^b", "ab"},
		{`^a$|^b$`, "b", "^b$"},
		{`.`, "é", "\r"},
		{`\d\w\s`, "٣é ", "3- "},
		{`[\S\t]\D\W`, "\tx-", " x-"},
		{`\i\c*`, "_a-1", "1a"},
		{`[\p{N}\p{L}]+\P{L}`, "é1-", "é1a"},
		{`\p{IsBasicLatin}\P{IsBasicLatin}`, "aé", "éa"},
		{`[a-z-[aeiou]]+`, "xyz", "xez"},
		{`[^0-9-[a-c-[b]]]+`, "bz", "a"},
		{`[A-z-[Aa]]`, "b", "a"},
		{`[\-+\[\]^]\.\\\^`, `].\^`, `]x\^`},
		{`[+-]?[ä-ü]{2}`, "-öö", "-ö"},
	} {
		re, err := Compile(tc.pattern)
		if err != nil {
			t.Errorf("%s: %v", tc.pattern, err)
		} else if !re.MatchString(tc.match) || re.MatchString(tc.mismatch) {
			t.Errorf("%s became %.80s, which should match %q and not %q", tc.pattern, re, tc.match, tc.mismatch)
		}
	}
}

func TestCompileErrors(t *testing.T) {
	for _, pattern := range []string{`\`, `[a`, `\p{L`, `\p{IsThai}`, `[a-[b]c]`, `a{2000}`, `(`} {
		if re, err := Compile(pattern); err == nil {
			t.Errorf("%s became %s", pattern, re)
		}
	}
}
