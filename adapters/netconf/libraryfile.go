package netconf

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/discovery"
	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/internal/textfile"
)

// ParseLibrary reads a saved list of a device's modules: a YANG library of RFC
// 8525 or RFC 7895, in XML or JSON, bare or in a reply; or a hello. It fills in
// Library, with the modules of the datastore operational, and OmitsYANG11.
func ParseLibrary(file []byte) (schema.Spec, error) {
	root, err := parseSaved(file)
	if err != nil {
		return schema.Spec{}, err
	}
	for _, origin := range []discovery.Origin{discovery.YANGLibrary, discovery.ModulesState} {
		if l := discovery.ParseLibrary(root.Find(string(origin))); l != nil {
			return schema.Spec{Library: l.Schemas[l.Datastores["operational"]]}, nil
		}
	}
	modules, others := discovery.ParseHello(root.Find("capabilities").Values("capability"))
	if len(modules) == 0 {
		return schema.Spec{}, errors.New("it lists no modules: it must hold a yang-library, a modules-state or the capabilities of a hello")
	}
	hasLibrary := func(capability string) bool { return strings.Contains(capability, ":capability:yang-library:") }
	return schema.Spec{Library: modules, OmitsYANG11: slices.ContainsFunc(others, hasLibrary)}, nil
}

// parseSaved returns an element whose children are those at the top of the file.
func parseSaved(file []byte) (*xmlscan.Element, error) {
	text, err := textfile.Decode(file)
	if err != nil {
		return nil, err
	}
	// A saved message may keep the mark that ended it.
	text = bytes.TrimSuffix(bytes.TrimSpace(text), []byte("]]>]]>"))
	if bytes.HasPrefix(text, []byte("{")) {
		var document map[string]any
		if err := json.Unmarshal(text, &document); err != nil {
			return nil, fmt.Errorf("it is not valid JSON: %w", err)
		}
		return elementsOf("", document)[0], nil
	}
	if !bytes.HasPrefix(text, []byte("<")) {
		return nil, errors.New("it is neither XML nor JSON")
	}
	e, err := xmlscan.Parse(text)
	if err != nil {
		return nil, fmt.Errorf("it is not valid XML: %w", err)
	}
	return &xmlscan.Element{Children: []*xmlscan.Element{e}}, nil
}

// elementsOf gives a member of an RFC 7951 object the form that it has in XML.
func elementsOf(member string, value any) (elements []*xmlscan.Element) {
	e := &xmlscan.Element{Name: member[strings.IndexByte(member, ':')+1:]}
	switch value := value.(type) {
	case []any:
		for _, item := range value {
			elements = append(elements, elementsOf(member, item)...)
		}
		return elements
	case map[string]any:
		for _, name := range slices.Sorted(maps.Keys(value)) {
			e.Children = append(e.Children, elementsOf(name, value[name])...)
		}
	case string:
		e.Text = value
	}
	return []*xmlscan.Element{e}
}

// MarshalLibrary writes modules as a YANG library of RFC 8525 in XML, which [ParseLibrary] reads.
func MarshalLibrary(contentID string, modules []schema.Module) []byte {
	type submodule struct {
		Name     string `xml:"name"`
		Revision string `xml:"revision,omitempty"`
	}
	type module struct {
		Name string `xml:"name"`
		// Revision is a key of import-only-module, and so is there even if it is empty.
		Revision   *string     `xml:"revision"`
		Namespace  string      `xml:"namespace"`
		Submodules []submodule `xml:"submodule"`
		Features   []string    `xml:"feature"`
		Deviations []string    `xml:"deviation"`
	}
	const name = "complete"
	library := struct {
		XMLName         xml.Name `xml:"urn:ietf:params:xml:ns:yang:ietf-yang-library yang-library"`
		Datastores      string   `xml:"xmlns:ds,attr"`
		Set             string   `xml:"module-set>name"`
		Implemented     []module `xml:"module-set>module"`
		ImportOnly      []module `xml:"module-set>import-only-module"`
		Schema          string   `xml:"schema>name"`
		SchemaSet       string   `xml:"schema>module-set"`
		Datastore       string   `xml:"datastore>name"`
		DatastoreSchema string   `xml:"datastore>schema"`
		ContentID       string   `xml:"content-id"`
	}{
		Datastores: "urn:ietf:params:xml:ns:yang:ietf-datastores", Set: name, Schema: name, SchemaSet: name,
		Datastore: "ds:operational", DatastoreSchema: name, ContentID: contentID,
	}
	for _, m := range modules {
		entry := module{Name: m.Name, Namespace: m.Namespace, Features: m.Features, Deviations: m.Deviations}
		if m.Revision != "" || m.ImportOnly {
			entry.Revision = &m.Revision
		}
		for _, sub := range m.Submodules {
			entry.Submodules = append(entry.Submodules, submodule(sub))
		}
		if m.ImportOnly {
			library.ImportOnly = append(library.ImportOnly, entry)
		} else {
			library.Implemented = append(library.Implemented, entry)
		}
	}
	text, _ := xml.MarshalIndent(library, "", "  ") // Strings cannot fail.
	// The module of RFC 8525 still makes this leaf of RFC 7895 mandatory.
	deprecated, _ := xml.MarshalIndent(struct {
		XMLName xml.Name `xml:"urn:ietf:params:xml:ns:yang:ietf-yang-library modules-state"`
		ID      string   `xml:"module-set-id"`
	}{ID: contentID}, "", "  ")
	return fmt.Appendf(nil, "%s\n%s\n", text, deprecated)
}
