package judge

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/yangbridge/yangbridge/gateway/pin"
	"github.com/yangbridge/yangbridge/gateway/source"
)

// ErrLockBroken marks a schema that fails against the lock file.
var ErrLockBroken = errors.New("the schema does not match the lock file")

// Unverified is the error of a pin, or of the lock, that has no evidence for or against it.
type Unverified struct {
	// Pin is zero for the lock.
	Pin pin.Pin
	// Doubt is that of the schema. It is nil if the device has said nothing of the module.
	Doubt error
	// Module is set if it is not the pin's own that lacks evidence, but one that a rule takes data from.
	Module string
}

func (u *Unverified) Error() string {
	subject := "the pin " + u.Pin.String()
	if u.Pin == (pin.Pin{}) {
		subject = "the lock"
	}
	return fmt.Sprintf("%s is unverified: %s", subject, u.cause())
}

func (u *Unverified) cause() string {
	if u.Doubt != nil {
		return u.Doubt.Error()
	}
	return "the device has not said which revision of " + cmp.Or(u.Module, "the module") + " it runs; " +
		"give the target NETCONF access, or restart the subscription on the device so that it announces its modules"
}

// Reason is what a subscription shows beside the state unverified.
func (u *Unverified) Reason() string {
	if u.Doubt != nil {
		return Clean(u.Doubt.Error())
	}
	return u.Error()
}

// Temporary reports whether trying again may cure err.
func Temporary(err error) bool {
	_, unverified := errors.AsType[*Unverified](err)
	return !refuses(err) && !unverified && source.KindOf(err) == source.Unavailable
}

func refuses(err error) bool {
	_, violated := errors.AsType[*pin.Violation](err)
	return violated || errors.Is(err, ErrLockBroken)
}

// Clean makes text from a device fit for a protobuf string.
func Clean(text string) string {
	const longest = 2048
	return strings.ToValidUTF8(text[:min(len(text), longest)], "\uFFFD")
}
