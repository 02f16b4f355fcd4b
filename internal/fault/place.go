package fault

import (
	"errors"

	"github.com/aws/smithy-go"
)

// The failures that only come with more than one place.
var (
	ErrUnlisted = errors.New("the secret's account or region is not one that REVOKER_ACCOUNTS and REVOKER_REGIONS list")
	// ErrNotFilled says that what the other places protect is not known yet.
	ErrNotFilled = errors.New("no sweep has yet written to the table what the other places protect under these prefixes and providers")
)

// Beside is for the failure of a call that is not about a secret. It keeps that from saying that the secret is missing or has refused.
func Beside(err error) error {
	if errors.Is(err, ErrNotFound) || errors.Is(err, ErrRejected) {
		return errors.New(err.Error())
	}
	return err
}

// IsLasting reports whether a failure is a refusal, which no retry gets past. A throttle, a 5xx or no answer is not.
func IsLasting(err error) bool {
	return errors.Is(err, ErrDenied) || errors.Is(err, ErrRejected) || errors.Is(err, ErrNotFound) || errors.Is(err, ErrUnlisted)
}

// Code returns AWS's code and message for a failure, if it has them. The message must not be shown, since it may quote what was sent.
func Code(err error) (code, message string) {
	if api, ok := errors.AsType[smithy.APIError](err); ok {
		return api.ErrorCode(), api.ErrorMessage()
	}
	return "", ""
}
