package query

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/yangbridge/yangbridge/gateway/schema"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// top resolves the first element. Only a bare name that the origin does not
// settle needs the text of every module.
func (r *resolver) top(ctx context.Context, name string) (*schema.Node, error) {
	if len(r.set.Modules()) == 0 {
		return nil, source.Errorf(source.Unsupported, "the target has no YANG modules: put its modules into a folder and name that in yang-dirs")
	}
	module, local := splitName(name)
	if module != "" {
		return r.qualifiedTop(ctx, module, local)
	}
	if r.originModule != "" {
		if n, err := r.set.Top(ctx, r.originModule, local); err != nil || r.usable(n) {
			return n, err
		}
	}
	if r.EventStream != "" {
		return nil, source.Errorf(source.Invalid, "write the notification as module:%s", local)
	}
	tops, err := r.candidateTops(ctx, local)
	if err != nil {
		return nil, err
	}
	if len(tops) == 0 {
		return nil, source.Errorf(source.Unsupported, "the text of none of the target's modules is to be had: put them into a folder and name that in yang-dirs%s",
			r.firstMissing(ctx))
	}
	var modules, names []string
	for _, top := range tops {
		names = append(names, top.Module+":"+top.Local)
		if top.Local == local {
			modules = append(modules, top.Module)
		}
	}
	if len(modules) == 0 {
		return nil, fmt.Errorf("%w%s", unknownName("the target's schema", name, names), r.firstMissing(ctx))
	}
	module, err = r.settle(local, modules)
	if err != nil {
		return nil, err
	}
	return r.qualifiedTop(ctx, module, local)
}

// candidateTops looks first at the modules that bind RPCs. They are at hand, and
// the hundreds that such a device has besides are slow to fetch.
func (r *resolver) candidateTops(ctx context.Context, local string) (tops []schema.Name, err error) {
	for _, module := range r.set.BoundModules() {
		names, err := r.set.TopNames(ctx, module)
		if err != nil {
			return nil, err
		}
		tops = append(tops, names...)
	}
	if r.Path.Origin != "openconfig" && slices.ContainsFunc(tops, func(top schema.Name) bool { return top.Local == local }) {
		return tops, nil
	}
	return r.set.TopNames(ctx, "")
}

// firstMissing returns the end of a message that names a module with no text, if there is one.
func (r *resolver) firstMissing(ctx context.Context) string {
	for _, m := range r.set.Modules() {
		if m.ImportOnly {
			continue
		}
		if _, err := r.set.Header(ctx, m.Name); errors.Is(err, schema.ErrNoModule) {
			return fmt.Sprintf("; it may be in a module that yang-dirs would have to supply, such as %v", err)
		}
	}
	return ""
}

func (r *resolver) qualifiedTop(ctx context.Context, module, local string) (*schema.Node, error) {
	if _, ok := r.set.Module(module); !ok {
		return nil, r.unknownModule("module", module)
	}
	n, err := r.set.Top(ctx, module, local)
	if err != nil || r.usable(n) {
		return n, err
	}
	if n != nil && n.Kind() == schema.Notification {
		return nil, source.Errorf(source.Unsupported, "%s is a notification: subscribe to events:/NETCONF%s", local, n)
	}
	tops, err := r.set.TopNames(ctx, module)
	if err != nil {
		return nil, err
	}
	names := make([]string, len(tops))
	for i, top := range tops {
		names[i] = top.Local
	}
	return nil, unknownName("module "+module, local, names)
}

func (r *resolver) usable(n *schema.Node) bool {
	return n != nil && n.Kind() != schema.RPC && (n.Kind() != schema.Notification || r.EventStream != "")
}

func (r *resolver) findClashes(ctx context.Context) error {
	tops, err := r.set.TopNames(ctx, "")
	seen := map[string]bool{}
	r.clashes = map[string]bool{}
	for _, top := range tops {
		if seen[top.Local] {
			r.clashes[top.Local] = true
		}
		seen[top.Local] = true
	}
	return err
}
