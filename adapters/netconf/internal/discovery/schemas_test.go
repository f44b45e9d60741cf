package discovery

import (
	"fmt"
	"testing"

	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
	"github.com/yangbridge/yangbridge/gateway/schema"
)

func TestSchemasAreJoinedWithTheHello(t *testing.T) {
	list := "<schemas>"
	for _, row := range [][4]string{
		{"said", "2020-01-01", "yang", "urn:said"}, {"said", "2021-01-01", "yang", "urn:said"}, {"said-part", "2020-02-02", "yang", "urn:said"},
		{"a-part", "2019-01-01", "yang", "urn:plain-one"}, {"plain-one", "2020-01-01", "ncm:yang", "urn:plain-one"}, {"plain-one", "2020-01-01", "yin", "urn:plain-one"},
		{"twice", "2020-01-01", "yang", "urn:twice"}, {"twice", "2022-01-01", "yang", "urn:twice"},
		{"undated", "1.0", "yang", "urn:undated"}, {"other-format", "1.0", "xsd", "urn:x"}, {"nowhere", "2020-01-01", "yang", ""},
	} {
		list += fmt.Sprintf("<schema><identifier>%s</identifier><version>%s</version><format>%s</format><namespace>%s</namespace></schema>", row[0], row[1], row[2], row[3])
	}
	e, err := xmlscan.Parse([]byte(list + "</schemas>"))
	if err != nil {
		t.Fatal(err)
	}
	r := Reader{hello: []schema.Module{{Name: "said", Revision: "2020-01-01", Features: []string{"f"}}}}
	l, err := r.joinSchemas(t.Context(), parseSchemas(e))
	if err != nil {
		t.Fatal(err)
	}
	spell := func(modules []schema.Module) (text string) {
		for _, m := range modules {
			text += fmt.Sprintf("%s@%s%v%v ", m.Name, m.Revision, m.Features, m.Submodules)
		}
		return text
	}
	if got := spell(l.Schemas[""]); got != "said@2020-01-01[f][{said-part 2020-02-02}] plain-one@2020-01-01[*][{a-part 2019-01-01}] undated@[*][] " {
		t.Errorf("listed: %s", got)
	}
	if got := spell(l.Offered); got != "twice@2022-01-01[*][] " {
		t.Errorf("offered: %s", got)
	}
}
