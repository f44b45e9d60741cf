package payload

import (
	"context"

	"github.com/yangbridge/yangbridge/gateway/schema"
)

// maxGuessed bounds the bytes that one decoder's guesses take.
const maxGuessed = 8 << 20

// guess is a member of JSON or CBOR as a publisher writes it. Samples repeat their order,
// so the next member is found by one comparison, and not by hashing its name.
type guess struct {
	written string
	// next followed this member last time.
	next *guess
	nodeInfo
	// first began the value last time.
	first   *guess
	key     []byte
	members map[string]*guess
}

// guessMember returns the guess for a member of g's value.
func (d *Decoder) guessMember(ctx context.Context, g *guess, key, written []byte) (*guess, error) {
	if member := g.members[string(written)]; member != nil {
		return member, nil
	}
	node, err := d.member(ctx, g.node, key)
	if err != nil {
		return nil, err
	}
	member := &guess{written: string(written), key: append([]byte(nil), key...), nodeInfo: infoOf(node)}
	if d.affords(2 * len(written)) {
		if g.members == nil {
			g.members = map[string]*guess{}
		}
		g.members[member.written] = member
	}
	return member, nil
}

// affords counts a guess with that much text, and reports whether it may be kept.
func (d *Decoder) affords(text int) bool {
	const overhead = 128
	d.guessed += text + overhead
	return d.guessed <= maxGuessed
}

// guessFor returns the guess for a node that is reached by the target of a patch.
func (d *Decoder) guessFor(node *schema.Node) *guess {
	if d.starts[node] == nil {
		d.starts[node] = &guess{nodeInfo: infoOf(node)}
	}
	return d.starts[node]
}

// guessNamed is guessFor for a node whose name was key.
func (d *Decoder) guessNamed(node *schema.Node, key []byte) *guess {
	g := d.guessFor(node)
	g.key = append(g.key[:0], key...)
	return g
}
