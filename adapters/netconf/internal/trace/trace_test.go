package trace

import (
	"strings"
	"testing"
)

func TestWhatATraceShows(t *testing.T) {
	for message, want := range map[string]string{
		"<user>admin</user><admin-status>up</admin-status>":   "<user>(hidden)</user><admin-status>up</admin-status>",
		"<m>admin admin admin</m>":                            "<m>(hidden) (hidden) (hidden)</m>",
		"<m>a&amp;b&lt;.</m><m>a&b<.</m>":                     "<m>(hidden)</m><m>(hidden)</m>",
		`<p:hashed-password a="b">\n$6$x</p:hashed-password>`: `<p:hashed-password a="b">(hidden)</p:hashed-password>`,
		"<secret><![CDATA[<x>]]></secret>":                    "<secret>(hidden)</secret>",
		"<passwords>\n <n>1</n></passwords><secret/>x":        "<passwords>\n <n>1</n></passwords><secret/>x",
		"\x1b[1mé\xb1\r\n":                                    `\x1b[1mé\xb1\x0d` + "\n",
		"<a>x</a><b>" + strings.Repeat("y", longest) + "</b>": "<a>x</a>",
	} {
		var out strings.Builder
		New(&out, "r1:830", "admin", "a&b<.", "").Session().Received([]byte(message))
		head, body, _ := strings.Cut(out.String(), "\n")
		if body != want+"\n" || !strings.Contains(head, "Z r1:830 session 1 received ") {
			t.Errorf("%.80q: got %.200q", message, &out)
		}
	}
}
