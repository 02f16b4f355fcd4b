// Package fault sorts the failures of outside services into the few kinds that call for different handling.
// A failure of none of these kinds is taken to be passing, and is retried.
package fault

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/aws/smithy-go"
)

// The kinds of failure, for errors.Is.
var (
	ErrNotFound = errors.New("not found")
	ErrDenied   = errors.New("access denied")
	ErrRejected = errors.New("rejected")
	// ErrNoCredentials is a kind of ErrDenied.
	ErrNoCredentials = fmt.Errorf("%w: no usable AWS credentials were found; sign in, or choose a profile", ErrDenied)
)

// A CredentialsError says why there are no AWS credentials. It is a kind of ErrNoCredentials.
type CredentialsError string

func (e CredentialsError) Error() string { return string(e) }

// Unwrap returns ErrNoCredentials.
func (e CredentialsError) Unwrap() error { return ErrNoCredentials }

// AWS explains the failure of the call that the IAM action names. It returns nil for nil.
// The service's own message is left out, since it may quote what was sent.
func AWS(action string, err error) error {
	if err == nil {
		return nil
	}
	if cause, ok := errors.AsType[CredentialsError](err); ok {
		return cause
	}
	code, message := Code(err)
	if code == "" {
		return withoutCode(action, err)
	}
	denied := strings.HasPrefix(code, "AccessDenied") || code == "AuthorizationError"
	deniedByKMS := denied && strings.Contains(message, "KMS")
	switch {
	case code == "DecryptionFailure", code == "EncryptionFailure", deniedByKMS:
		return fmt.Errorf("%s: %w by the KMS key; enable it, and allow kms:Decrypt (and kms:GenerateDataKey to write)", action, ErrDenied)
	case denied:
		return fmt.Errorf("%w: the permission %s is missing", ErrDenied, action)
	case code == "UnrecognizedClientException", code == "InvalidSignatureException", strings.HasPrefix(code, "ExpiredToken"),
		code == "InvalidClientTokenId", code == "SignatureDoesNotMatch":
		return fmt.Errorf("%s: %w: AWS does not accept the credentials (%s), which may have expired", action, ErrDenied, code)
	case code == "ResourceNotFoundException":
		return fmt.Errorf("%s: %w", action, ErrNotFound)
	case code == "InvalidRequestException", code == "InvalidParameterException", code == "ValidationException",
		code == "ResourceExistsException", code == "LimitExceededException":
		return fmt.Errorf("%s was %w (%s)", action, ErrRejected, code)
	}
	status := statusOf(err)
	if status >= http.StatusInternalServerError {
		return fmt.Errorf("%s failed: %s (AWS answered HTTP %d)", action, code, status)
	}
	return fmt.Errorf("%s failed: %s", action, code)
}

// withoutCode explains a failure that has none of AWS's error codes.
func withoutCode(action string, err error) error {
	status := statusOf(err)
	_, unreadable := errors.AsType[*smithy.DeserializationError](err)
	switch {
	case strings.Contains(err.Error(), "get credentials"): // the SDK has no type for this
		return ErrNoCredentials
	case status >= http.StatusMultipleChoices:
		return fmt.Errorf("%s failed: AWS answered HTTP %d", action, status)
	case unreadable && Network(err) == "no_answer":
		return fmt.Errorf("%s failed: AWS's answer could not be read", action)
	case strings.Contains(err.Error(), "retry quota exceeded"): // the SDK drops the call's own error
		return fmt.Errorf("%s failed, like many calls to AWS before it", action)
	}
	return fmt.Errorf("%s failed: %s", action, Cause(err))
}

// statusOf returns the HTTP status of AWS's answer, or zero if there was none.
func statusOf(err error) int {
	var answer interface{ HTTPStatusCode() int }
	if errors.As(err, &answer) {
		return answer.HTTPStatusCode()
	}
	return 0
}

// Network names the reason why a call got no answer, in a word that is safe to print.
func Network(err error) string {
	var (
		dns         *net.DNSError
		certificate *tls.CertificateVerificationError
		timeout     interface{ Timeout() bool }
	)
	switch {
	case errors.Is(err, context.Canceled):
		return "interrupted"
	case errors.As(err, &dns):
		return "unknown_host"
	case errors.As(err, &certificate):
		return "bad_certificate"
	case errors.Is(err, context.DeadlineExceeded), errors.As(err, &timeout) && timeout.Timeout():
		return "timed_out"
	}
	return "no_answer"
}

// Cause names the host of a call that got no answer, and says what happened. It is safe to print, since it leaves out the URL's path.
func Cause(err error) string {
	host := "the server"
	if call, ok := errors.AsType[*url.Error](err); ok {
		u, err := url.Parse(call.URL)
		if err == nil && u.Host != "" {
			host = u.Host
		}
	}
	code := Network(err)
	switch {
	case code == "interrupted":
		return "the call to " + host + " was interrupted"
	case code == "unknown_host":
		return "the name " + host + " could not be looked up"
	case code == "bad_certificate":
		return host + " has a certificate that is not trusted"
	case code == "timed_out":
		return host + " did not answer in time"
	case errors.Is(err, syscall.ECONNREFUSED):
		return host + " refused the connection"
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, syscall.ECONNRESET):
		return host + " closed the connection without an answer"
	}
	return host + " could not be reached"
}

// RetryAfter reads the Retry-After header, as seconds or a date. It returns zero if there is none.
func RetryAfter(header http.Header) time.Duration {
	text := strings.TrimSpace(header.Get("Retry-After"))
	seconds, err := strconv.ParseFloat(text, 64)
	if err == nil && seconds > 0 {
		return time.Duration(min(seconds, 86400) * float64(time.Second))
	}
	if at, err := http.ParseTime(text); err == nil {
		return max(time.Until(at), 0)
	}
	return 0
}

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
