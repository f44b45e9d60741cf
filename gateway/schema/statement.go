package schema

import (
	"iter"

	"github.com/yangbridge/yangbridge/gateway/schema/internal/yangtext"
)

// kinds maps each statement that becomes a Node to its Kind.
var kinds = map[string]Kind{
	"container": Container, "input": Container, "output": Container,
	"list": List, "leaf": Leaf, "leaf-list": LeafList,
	"anydata": AnyData, "anyxml": AnyData,
	"rpc": RPC, "action": RPC, "notification": Notification,
}

// definesNode reports whether a statement takes a place in schema paths.
func definesNode(keyword string) bool {
	_, ok := kinds[keyword]
	return ok || keyword == "choice" || keyword == "case"
}

// substatements yields the children of parent, which may be nil, that have a keyword.
func substatements(parent *yangtext.Statement, keyword string) iter.Seq[*yangtext.Statement] {
	return func(yield func(*yangtext.Statement) bool) {
		if parent == nil {
			return
		}
		for _, st := range parent.SubStatements() {
			if st.Keyword == keyword && !yield(st) {
				return
			}
		}
	}
}

func substatement(parent *yangtext.Statement, keyword string) *yangtext.Statement {
	for st := range substatements(parent, keyword) {
		return st
	}
	return nil
}

func argument(parent *yangtext.Statement, keyword string) string {
	if st := substatement(parent, keyword); st != nil {
		return st.Argument
	}
	return ""
}
