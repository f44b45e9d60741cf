package session

import "testing"

func TestErrorAtEnd(t *testing.T) {
	const failure = "<rpc-error><error-tag>too-big</error-tag></rpc-error>"
	for content, want := range map[string]bool{
		"<data>module a { " + failure + "\n</data>":                true,
		"<data>module a { }</data>" + failure:                      true,
		`<data>module a { description "` + failure + `"; }</data>`: false,
		"<data>module a { }</data>":                                false,
	} {
		if got := ErrorAtEnd("get-schema", []byte("<rpc-reply>"+content+"</rpc-reply>")); (got != nil) != want {
			t.Errorf("%s: got %v", content, got)
		}
	}
}
