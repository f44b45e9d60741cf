package configure

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"github.com/yangbridge/yangbridge/adapters/internal/xmlscan"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/discovery"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/rpc"
	"github.com/yangbridge/yangbridge/adapters/netconf/internal/session"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// Editor changes a device's configuration over one session, one edit at a time.
type Editor struct {
	Session *session.Session
	Catalog *discovery.Catalog
	Shape   Shape
	Mark    string
	// MayWrite is asked before each step that takes effect.
	MayWrite func() error
}

// Inventory reads the running configuration.
func (e *Editor) Inventory(ctx context.Context) (Inventory, error) {
	data, err := e.Session.Data(ctx, rpc.GetConfig("running", inventoryFilter(e.Shape), false))
	if err != nil {
		return Inventory{}, err
	}
	return readInventory(data, e.Mark), nil
}

// Apply makes an edit take effect. It takes no context: a lock must not be left
// behind, and the session's timeout bounds each step.
func (e *Editor) Apply(config string) error {
	if err := e.MayWrite(); err != nil {
		return err
	}
	switch {
	case e.Catalog.Can("writable-running:1.0"):
		return e.edit("running", config)
	case e.Catalog.Can("candidate:1.0"):
		return e.throughCandidate(config)
	default:
		return source.Errorf(source.Unsupported, "the device has neither a writable running datastore nor a candidate")
	}
}

func (e *Editor) call(operation string) ([]byte, error) {
	return e.Session.Call(context.Background(), operation)
}

func (e *Editor) do(operation string) error {
	_, err := e.call(operation)
	return err
}

func (e *Editor) edit(target, config string) error {
	option := ""
	if e.Catalog.Can("rollback-on-error:1.0") {
		option = "<error-option>rollback-on-error</error-option>"
	}
	return e.do("<edit-config><target><" + target + "/></target>" + option + "<config>" + config + "</config></edit-config>")
}

func (e *Editor) throughCandidate(config string) (err error) {
	const target = "<target><candidate/></target>"
	if err := e.do("<lock>" + target + "</lock>"); err != nil {
		return fmt.Errorf("someone else is changing the configuration: %w", err)
	}
	defer func() {
		// Only the end of the session frees a lock that cannot be given back.
		if stuck := e.do("<unlock>" + target + "</unlock>"); stuck != nil {
			e.Session.Fail(stuck)
		}
	}()
	if err := e.checkClean(); err != nil {
		return err
	}
	err = e.edit("candidate", config)
	if err == nil {
		err = e.MayWrite()
	}
	if err == nil {
		err = e.do("<commit/>")
	}
	if err != nil {
		err = errors.Join(err, e.do("<discard-changes/>"))
	}
	return err
}

// checkClean compares the datastores, since some servers grant the lock although
// the candidate has changes. RFC 6241 forbids that, but a commit would apply them.
func (e *Editor) checkClean() error {
	var bodies [2][]byte
	for i, name := range [...]string{"running", "candidate"} {
		data, err := e.Session.Data(context.Background(), rpc.GetConfig(name, nil, false))
		if err != nil {
			return fmt.Errorf("reading the datastore %s: %w", name, err)
		}
		bodies[i] = flatten(nil, data)
	}
	if !bytes.Equal(bodies[0], bodies[1]) {
		return source.Errorf(source.Unavailable, "the candidate holds someone else's uncommitted changes: commit or discard them")
	}
	return nil
}

func flatten(dst []byte, e *xmlscan.Element) []byte {
	if e == nil {
		return dst
	}
	dst = fmt.Appendf(dst, "(%q%q%q", e.Space, e.Name, e.Value())
	for _, child := range e.Children {
		dst = flatten(dst, child)
	}
	return append(dst, ')')
}
