package schema

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"sync"
)

// An archive keeps the texts that no revision identifies, by the device and the
// library that they were read under. Such are submodules and imports that the
// library does not list: after an upgrade, the device answers the same request
// with another text.
//
// On disk, in version 1, a text is a file named by its hash, and a release is a
// JSON list of archivedText.
type archive struct {
	disk diskCache
	warn func(message, subject, reason string)

	mu       sync.Mutex
	releases map[release]map[ref]archivedText
	texts    map[string]*source // by hash
	// running is the library that each device was last said to have.
	running map[string]release
}

const archiveDir = "texts-v1"

// A release is the hash of a device's name and of its modules' revisions.
type release string

type archivedText struct {
	// Name and Revision are what was asked for.
	Name     string `json:"name"`
	Revision string `json:"revision,omitempty"`
	Hash     string `json:"hash"`
	// FromFile says that the device had no text, and a file stood in.
	FromFile bool `json:"from-file,omitempty"`
}

func newArchive(disk diskCache, warn func(message, subject, reason string)) *archive {
	return &archive{
		disk: disk, warn: warn,
		releases: map[release]map[ref]archivedText{}, texts: map[string]*source{}, running: map[string]release{},
	}
}

func (c *catalog) release(device string) release {
	h := sha256.New()
	fmt.Fprintf(h, "%q\n", device)
	for _, m := range c.modules {
		fmt.Fprintf(h, "%q %q\n", m.Name, m.Revision)
	}
	return release(fmt.Sprintf("%.16x", h.Sum(nil)))
}

func (a *archive) setRunning(device string, of release) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.running[device] = of
}

// add keeps the first text for r, except that the device's own takes the place
// of a file. It keeps nothing once the device has another library, since the
// text may then be of that one.
func (a *archive) add(device string, of release, r ref, text ownText) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.running[device] != of {
		return
	}
	index := a.index(of)
	if first, kept := index[r]; kept && (text.fromFile || !first.FromFile) {
		return
	}
	hash := fmt.Sprintf("%.16x", text.src.sum)
	index[r] = archivedText{Name: r.name, Revision: r.revision, Hash: hash, FromFile: text.fromFile}
	if a.texts[hash] == nil {
		a.texts[hash] = text.src
		a.write(hash+".yang", text.src.text)
	}
	list := make([]archivedText, 0, len(index))
	for _, entry := range index {
		list = append(list, entry)
	}
	data, _ := json.Marshal(list) // Strings and a bool cannot fail.
	a.write(string(of)+".json", string(data))
}

// textsOf returns what has been kept of a release.
func (a *archive) textsOf(of release) map[ref]ownText {
	a.mu.Lock()
	defer a.mu.Unlock()
	texts := map[ref]ownText{}
	for r, entry := range a.index(of) {
		if a.texts[entry.Hash] == nil {
			src := newSource(a.read(entry.Hash + ".yang"))
			if src.err != nil {
				continue
			}
			a.texts[entry.Hash] = src
		}
		texts[r] = ownText{a.texts[entry.Hash], entry.FromFile}
	}
	return texts
}

func (a *archive) index(of release) map[ref]archivedText {
	if index := a.releases[of]; index != nil {
		return index
	}
	var list []archivedText
	_ = json.Unmarshal([]byte(a.read(string(of)+".json")), &list) // It is empty, or its checksum has vouched for it.
	index := map[ref]archivedText{}
	for _, entry := range list {
		index[ref{entry.Name, entry.Revision}] = entry
	}
	a.releases[of] = index
	return index
}

func (a *archive) read(name string) string {
	text, err := a.disk.readFile(archiveDir, name)
	if err != nil {
		a.warn("ignoring a cached module", name, err.Error())
	}
	return text
}

func (a *archive) write(name, text string) {
	if err := a.disk.writeFile(archiveDir, name, text); err != nil {
		a.warn("cannot write the module cache", string(a.disk), err.Error())
	}
}
