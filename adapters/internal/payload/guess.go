package payload

import "github.com/yangbridge/yangbridge/gateway/schema"

// maxGuessed bounds the bytes that one decoder's guesses take.
const maxGuessed = 8 << 20

// guess is a JSON member as a publisher writes it. Samples repeat their order,
// so the next member is found by one comparison, and not by hashing its name.
type guess struct {
	written string
	key     []byte
	node    *schema.Node
	// next followed this member last time, and first began its value.
	next, first *guess
	members     map[string]*guess
}

// learn returns the guess for a member of g's value.
func (d *Decoder) learn(g *guess, written, key []byte, node *schema.Node) *guess {
	member := &guess{written: string(written), key: append([]byte(nil), key...), node: node}
	const overhead = 128
	d.guessed += 2*len(written) + overhead
	if d.guessed <= maxGuessed {
		if g.members == nil {
			g.members = map[string]*guess{}
		}
		g.members[member.written] = member
	}
	return member
}

// guessFor returns the guess for a node that is reached by the target of a patch.
func (d *Decoder) guessFor(node *schema.Node) *guess {
	if d.starts[node] == nil {
		d.starts[node] = &guess{node: node}
	}
	return d.starts[node]
}
