package flow

import (
	"fmt"

	"revoker/internal/token/redact"
)

// A panicError is what a panic carried, with the credentials taken out.
type panicError string

func (p panicError) Error() string { return string(p) }

// Catch calls do, and returns its panic as a redacted error. Every goroutine needs it: a panic that
// leaves one ends the process, and Go prints whatever it carries.
func Catch(do func()) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = panicError(redact.Prose(fmt.Sprint(cause)))
		}
	}()
	do()
	return nil
}

// Repanic raises the first of the panics that Catch has returned, if there is one, in the caller's goroutine.
func Repanic(caught ...error) {
	for _, err := range caught {
		if err != nil {
			panic(err)
		}
	}
}
