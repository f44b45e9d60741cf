package lab

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/yangbridge/yangbridge/test/lab/internal/model"
	"github.com/yangbridge/yangbridge/test/lab/internal/tree"
)

// edit is the content of one edit-config.
type edit struct {
	config  *tree.Node
	op      tree.Op
	session *session // nil if it came from a method
}

func applyAll(data *tree.Node, edits []edit) (*tree.Node, error) {
	for _, e := range edits {
		var err error
		data, err = data.Apply(e.config, e.op)
		if err != nil {
			return nil, err
		}
	}
	return data, nil
}

// applyRunning makes all the edits or none, and tells whoever subscribes.
func (r *Router) applyRunning(by *session, edits ...edit) error {
	data, err := applyAll(r.data, edits)
	if err != nil {
		return err
	}
	if err := data.Complete(); err != nil {
		return err
	}
	configured, err := r.readConfigured(data)
	if err != nil {
		return err
	}
	before := r.data
	r.data = data
	r.publishChanges()
	r.announceEdit(before, by)
	r.reconfigure(configured)
	return nil
}

// configuration returns running or the candidate, which is running with the uncommitted edits.
func (r *Router) configuration(datastore string) (*tree.Node, error) {
	if datastore == running {
		return r.data.Config(), nil
	}
	return applyAll(r.data.Config(), r.candidate)
}

// chosenDatastore reads a <source> or a <target>.
func (r *Router) chosenDatastore(n *tree.Node) (string, error) {
	switch {
	case n.Child(running) != nil:
		return running, nil
	case n.Child(candidate) == nil:
		return "", tree.Missing(running)
	case r.cfg.Writable == Running:
		return "", unsupported(":candidate")
	}
	return candidate, nil
}

func (r *Router) editConfig(c *call) error {
	target, err := r.chosenDatastore(c.input.Child("target"))
	if err != nil {
		return err
	}
	if target == running && r.cfg.Writable != Running {
		return unsupported(":writable-running")
	}
	if err := r.checkLocks(c.session, target); err != nil {
		return err
	}
	config, err := tree.Bind(c.input.Child("config").Source, r.schema.Data)
	if err != nil {
		return err
	}
	if len(config.State().Children) > 0 {
		return tree.Errorf("invalid-value", "state data cannot be edited")
	}
	e := edit{config, tree.Op(cmp.Or(c.input.Value("default-operation"), "merge")), c.session}
	if e.op == tree.Replace {
		// As a default operation, replace covers the whole datastore.
		for _, d := range r.schema.Data.Children {
			if config.Child(d.Name) == nil {
				config.Children = append(config.Children, &tree.Node{Def: d, Op: tree.Remove})
			}
		}
	}
	if target == running {
		return r.applyRunning(c.session, e)
	}
	pending := append(slices.Clip(r.candidate), e)
	if _, err := applyAll(r.data, pending); err != nil {
		return err
	}
	r.candidate = pending
	return nil
}

func (r *Router) commit(c *call) error {
	if r.cfg.Writable == Running {
		return unsupported(":candidate")
	}
	if err := r.checkLocks(c.session, running, candidate); err != nil {
		return err
	}
	if err := r.applyRunning(c.session, r.candidate...); err != nil {
		return err
	}
	r.candidate = nil
	return nil
}

func (r *Router) discardChanges(c *call) error {
	if r.cfg.Writable == Running {
		return unsupported(":candidate")
	}
	if err := r.checkLocks(c.session, candidate); err != nil {
		return err
	}
	r.candidate = nil
	return nil
}

func (r *Router) checkLocks(s *session, datastores ...string) error {
	for _, datastore := range datastores {
		if holder := r.locks[datastore]; holder != nil && holder != s {
			return tree.Errorf("in-use", "session %d has locked %s", holder.id, datastore)
		}
	}
	return nil
}

func (r *Router) lockDatastore(c *call) error {
	target, err := r.chosenDatastore(c.input.Child("target"))
	if err != nil {
		return err
	}
	deny := func(why string, holder uint32) error {
		err := tree.Errorf("lock-denied", "%s %s", target, why).Detail("session-id", fmt.Sprint(holder))
		err.Layer = "protocol"
		return err
	}
	if holder := r.locks[target]; holder != nil {
		return deny("is locked", holder.id)
	}
	if target == candidate && len(r.candidate) > 0 && r.cfg.Writable == Candidate {
		return deny("has uncommitted changes", 0)
	}
	r.locks[target] = c.session
	return nil
}

func (r *Router) unlockDatastore(c *call) error {
	target, err := r.chosenDatastore(c.input.Child("target"))
	if err != nil {
		return err
	}
	if r.locks[target] != c.session {
		return tree.Errorf("operation-failed", "this session has not locked %s", target)
	}
	r.releaseLock(target)
	return nil
}

// releaseLock also discards the holder's uncommitted changes (RFC 6241, 8.3.5.2).
func (r *Router) releaseLock(datastore string) {
	if datastore == candidate {
		holder := r.locks[datastore]
		r.candidate = slices.DeleteFunc(r.candidate, func(e edit) bool { return e.session == holder })
	}
	delete(r.locks, datastore)
}

// ForeignLocation is the value of /system/location once the change of LeaveForeignChange has been committed.
const ForeignLocation = "not ready to commit"

// LeaveForeignChange puts someone else's uncommitted change in the candidate.
func (r *Router) LeaveForeignChange() error {
	r.mu.Lock()
	defer r.unlock()
	if r.cfg.Writable == Running || r.locks[candidate] != nil {
		return errors.New("lab: there is no candidate, or it is locked")
	}
	change := model.System.Container("system", model.System.String("location", ForeignLocation))
	r.candidate = append(r.candidate, edit{config: tree.Root(change), op: tree.Merge})
	return nil
}

// ForeignChangePending reports whether that change has been neither committed nor discarded.
func (r *Router) ForeignChangePending() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.ContainsFunc(r.candidate, func(e edit) bool { return e.session == nil })
}
