package lab

import (
	"bytes"
	"regexp"
	"time"

	"github.com/yangbridge/yangbridge/test/lab/internal/tree"
)

// Quirks are faults that NETCONF servers are known to have. The zero value has none.
type Quirks struct {
	// Banner is written before the hello.
	Banner string
	// HelloSecond waits for the client's hello.
	HelloSecond bool
	// RefusesDeclaredHello ends a session whose hello has an XML declaration.
	RefusesDeclaredHello bool
	// FalseBase11 offers chunked framing, and keeps to the old one.
	FalseBase11 bool
	// DeafAfterHello is how long after the hellos requests are lost.
	DeafAfterHello time.Duration
	// MaxSessions, if set, leaves further sessions without a hello.
	MaxSessions int

	// NeedsDeclaration refuses a request with no XML declaration.
	NeedsDeclaration bool
	// SelfClosingOnly refuses a request with <a></a> in it.
	SelfClosingOnly bool

	// PageSize, if set, is how many children of a top-level node one reply holds.
	// The rest is had by Huawei's get-next.
	PageSize int
	// Trickle, if set, is the pause between the ten pieces of a message with interfaces.
	Trickle time.Duration
	// Rewrite changes each outgoing message, of NETCONF or UDP-notif, and
	// RewriteRequest each request. They can pad, unescape or recode.
	Rewrite, RewriteRequest func([]byte) []byte
}

func (q *Quirks) rewrite(message []byte) []byte {
	if q.Rewrite == nil {
		return message
	}
	return q.Rewrite(message)
}

var (
	declaration = []byte("<?xml")
	emptyPair   = regexp.MustCompile(`<[\w:-]+(\s[^>]*[^/>])?></`)
)

// parse reads a request as a server with these quirks does.
func (q *Quirks) parse(message []byte) request {
	if q.RewriteRequest != nil {
		message = q.RewriteRequest(message)
	}
	req := parseRequest(message)
	switch {
	case q.NeedsDeclaration && !bytes.HasPrefix(message, declaration):
		req.err = tree.Errorf("malformed-message", "there is no XML declaration")
	case q.SelfClosingOnly && emptyPair.Match(message):
		req.err = tree.Errorf("operation-failed", "syntax error at %q", emptyPair.Find(message))
	}
	return req
}

// RequestFault is what goes wrong with one request. The zero value is no fault.
type RequestFault struct {
	// Hang never answers it, nor what follows it on its session.
	Hang bool
	// Refuse, if set, is the error-tag of its reply.
	Refuse string
	// BreakOff ends the first top-level node of the reply after its first child,
	// with an rpc-error in place of the rest.
	BreakOff bool
}

// SetRequestFault has f choose the fault of each request from now on. It must
// not call the router's methods. Nil means none.
func (r *Router) SetRequestFault(f func(RPC) RequestFault) {
	r.mu.Lock()
	defer r.unlock()
	r.requestFault = f
}

func breakOff(data *tree.Node) *tree.Node {
	if data.Def.Name != "data" || len(data.Children) == 0 {
		return data
	}
	top := data.Children[0]
	failure := rpcError(tree.Errorf("operation-failed", "a line card does not answer"))
	return data.With([]*tree.Node{top.With([]*tree.Node{top.Children[0], failure})})
}
