package schema

import (
	"strings"
	"testing"
)

func TestSecret(t *testing.T) {
	// Each module has its own prefix for ietf-netconf-acm, whose text is missing.
	set := setOf(t,
		mod("other", `extension default-deny-all;`),
		mod("g", `import ietf-netconf-acm { prefix acm; }
			grouping inner { leaf secret-in-grouping { acm:default-deny-all; type string; } leaf beside { type string; } }
			grouping marked { acm:default-deny-all; leaf secret-by-grouping { type string; } }
			grouping plain { leaf secret-by-uses { type string; } }
			grouping refined { leaf secret-by-refine { type string; } leaf unrefined { type string; } container host; }`),
		mod("a g", `import ietf-netconf-acm { prefix x; } import other { prefix nacm; }
			container top {
				leaf secret-itself { x:default-deny-all; type string; }
				leaf write-only-mark { x:default-deny-write; type string; }
				leaf foreign-mark { nacm:default-deny-all; type string; }
				leaf secret-by-deviation { type string; }
				container secret-ancestor { x:default-deny-all; list secret-list { key secret-key; leaf secret-key { type string; } } }
				choice c {
					case one { x:default-deny-all; leaf secret-by-case { type string; } }
					leaf other-case { type string; }
				}
				choice d { x:default-deny-all; leaf secret-by-choice { type string; } }
				uses g:inner;
				uses g:marked;
				uses g:plain { x:default-deny-all; }
				uses g:refined {
					refine secret-by-refine { x:default-deny-all; }
					augment host { x:default-deny-all; leaf secret-by-local-augment { type string; } }
				}
			}`),
		mod("b a", `import ietf-netconf-acm { prefix n; }
			augment /a:top { n:default-deny-all; leaf secret-by-augment { type string; } }
			augment /a:top { leaf added { type string; } }
			augment /a:top/a:secret-ancestor { leaf secret-added-below { type string; } }
			deviation /a:top/a:secret-by-deviation { deviate add { n:default-deny-all; } }`))
	top, secrets := mustTop(t, set, "a", "top"), 0
	walk(top, func(n *Node) {
		if n.Secret() != strings.HasPrefix(n.Name(), "secret-") {
			t.Errorf("%s: Secret is %t", n, n.Secret())
		}
		if n.Secret() {
			secrets++
		}
	})
	if secrets != 14 {
		t.Errorf("%d nodes are secret, want 14", secrets)
	}
	unknown := NewOpaque(top.Child("", "secret-ancestor"), "z", "unknown", []string{"k"})
	if !unknown.Secret() || !unknown.Keys()[0].Secret() || NewOpaque(top, "z", "unknown", nil).Secret() {
		t.Error("an opaque node does not take after its parent")
	}
}
