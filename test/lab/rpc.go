package lab

import (
	"cmp"
	"encoding/xml"
	"errors"
	"slices"
	"time"

	"github.com/yangbridge/yangbridge/test/lab/internal/model"
	"github.com/yangbridge/yangbridge/test/lab/internal/tree"
)

// request is a message from a client, parsed as far as it goes.
type request struct {
	attrs     []xml.Attr // for the reply to repeat
	operation *tree.Element
	err       error
	fault     RequestFault
}

func parseRequest(message []byte) request {
	var req request
	refuse := func(err *tree.Error) request {
		err.Layer, req.err = "rpc", err
		return req
	}
	e, err := tree.ParseXML(message)
	if err != nil {
		return refuse(tree.Errorf("malformed-message", "%v", err))
	}
	req.attrs = slices.DeleteFunc(slices.Clone(e.Attrs), func(a xml.Attr) bool { return a.Name.Space != "" })
	if e.Module != string(model.Netconf) || e.Name != "rpc" || len(e.Children) != 1 {
		return refuse(tree.Errorf("malformed-message", "want an rpc in the NETCONF namespace, with one operation"))
	}
	if _, ok := e.Attr("", "message-id"); !ok {
		return refuse(tree.Errorf("missing-attribute", "an rpc needs a message-id").
			Detail("bad-attribute", "message-id").Detail("bad-element", "rpc"))
	}
	req.operation = e.Children[0]
	return req
}

func (req request) name() string {
	if req.operation == nil {
		return ""
	}
	return req.operation.Name
}

// call is one operation in progress.
type call struct {
	session *session
	input   *tree.Node
	output  *tree.Node    // <ok/> unless the handler says otherwise
	extra   *tree.Node    // follows output, if set
	raw     []byte        // the whole reply, in place of output
	attrs   []xml.Attr    // of the reply, beside those of the request
	delay   time.Duration // between making the reply and sending it
	then    func()        // runs once the reply is queued, for what must not overtake it
}

// operations has a handler for each RPC of the schema. They run under Router.mu.
var operations = map[string]func(*Router, *call) error{
	"get":                    (*Router).get,
	"get-config":             (*Router).getConfig,
	"get-data":               (*Router).getData,
	"get-schema":             (*Router).getSchema,
	"edit-config":            (*Router).editConfig,
	"lock":                   (*Router).lockDatastore,
	"unlock":                 (*Router).unlockDatastore,
	"commit":                 (*Router).commit,
	"discard-changes":        (*Router).discardChanges,
	"close-session":          (*Router).closeSession,
	"create-subscription":    (*Router).createSubscription,
	"establish-subscription": (*Router).establishSubscription,
	"modify-subscription":    (*Router).modifySubscription,
	"delete-subscription":    (*Router).deleteSubscription,
	"resync-subscription":    (*Router).resyncSubscription,
}

func (r *Router) execute(s *session, req request) *call {
	c := &call{session: s, output: model.Netconf.Container("ok")}
	if content, ok := r.vendorReply(req); ok {
		c.raw = r.vendorEnvelope(req, content)
		return c
	}
	if err := r.dispatch(c, req); err != nil {
		c.output, c.then = rpcError(err), nil
	}
	c.output = r.mark(c.output)
	if req.fault.BreakOff {
		c.output = breakOff(c.output)
	}
	c.paginate(r.cfg.Quirks.PageSize)
	return c
}

func (c *call) reply(req request) {
	if c.raw != nil {
		c.session.send(c.raw)
		return
	}
	c.session.send(tree.XML(model.Netconf.Container("rpc-reply", c.output, c.extra), slices.Concat(req.attrs, c.attrs)...))
	if c.then != nil {
		c.then()
	}
}

func (r *Router) dispatch(c *call, req request) error {
	if req.err != nil {
		return req.err
	}
	op := req.operation
	def := r.schema.RPCs.Child("", op.Name)
	switch {
	case req.fault.Refuse != "":
		return tree.Errorf(req.fault.Refuse, "not at present")
	case r.cfg.Quirks.PageSize > 0 && op.Name == "get-next":
		return c.getNext(op)
	case r.cfg.IOSXE && op.Module == string(model.Subscribed):
		return tree.Errorf("unknown-namespace", "there is no module %s", op.Module).
			Detail("bad-element", op.Name).Detail("bad-namespace", tree.Namespace(op.Module))
	case def == nil || !r.implements(def.Module):
		return unsupported(op.Name)
	case def.Module != op.Module:
		return tree.Unknown(r.schema.RPCs, op.Module, op.Name)
	case r.cfg.DenySubscriptions && op.Name == "establish-subscription":
		return tree.Errorf("access-denied", "%s may read but not subscribe", r.cfg.Username)
	case r.cfg.NoInterleave && c.session.listening && op.Name != "close-session":
		return tree.Errorf("resource-denied", "this session carries notifications and there is no :interleave")
	}
	var err error
	c.input, err = tree.Bind(op, def)
	if err != nil {
		return err
	}
	if err := c.input.Complete(); err != nil {
		return err
	}
	if def.Module == string(model.DraftEvents) {
		draftOperations[op.Name](r, c)
		return nil
	}
	return operations[op.Name](r, c)
}

func unsupported(what string) error {
	err := tree.Errorf("operation-not-supported", "%s is not supported", what)
	err.Layer = "protocol"
	return err
}

func rpcError(err error) *tree.Node {
	e, ok := errors.AsType[*tree.Error](err)
	if !ok {
		e = tree.Errorf("operation-failed", "%v", err)
	}
	nc := model.Netconf
	var info *tree.Node
	if len(e.Info) > 0 {
		info = nc.Container("error-info", e.Info...)
	}
	return nc.Container("rpc-error",
		nc.String("error-type", cmp.Or(e.Layer, "application")),
		nc.String("error-tag", e.Tag),
		nc.String("error-severity", "error"),
		nc.Optional("error-app-tag", e.AppTag),
		nc.String("error-message", e.Message),
		info)
}

func (r *Router) closeSession(c *call) error {
	c.then = func() { r.end(c.session) }
	return nil
}
