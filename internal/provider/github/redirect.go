package github

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"revoker/internal/provider"
)

const maxRedirects = 3

var redirects = []int{http.StatusMovedPermanently, http.StatusFound, http.StatusTemporaryRedirect, http.StatusPermanentRedirect}

// follow calls an alert's route, and repeats the call at the new place of a repository that was renamed.
func (c *Alerts) follow(ctx context.Context, method string, alert Alert, header http.Header, body string) (provider.Reply, error) {
	route := fmt.Sprintf("/secret-scanning/alerts/%d", alert.Number)
	path := "repos/" + alert.Repository + route
	for range maxRedirects + 1 {
		reply := Client(c.API).call(ctx, method, path, header.Clone(), body)
		if !slices.Contains(redirects, reply.Status) {
			return reply, nil
		}
		path = pathUnder(c.API.URL, reply.Header.Get("Location"))
		if !strings.HasSuffix(path, route) {
			return reply, fmt.Errorf("GitHub answered %d with an address that is not this alert's under REVOKER_GITHUB_URL,"+
				" so github_token was not sent there", reply.Status)
		}
	}
	return provider.Reply{}, errors.New("GitHub redirected the call too many times")
}

// pathUnder returns the path of a location below the API's URL, or "" if it lies anywhere else.
func pathUnder(api, location string) string {
	base, err := url.Parse(api)
	if err != nil {
		return ""
	}
	target, err := base.Parse(location) // this also resolves ".."
	if err != nil || origin(target) != origin(base) {
		return ""
	}
	path, under := strings.CutPrefix(target.EscapedPath(), base.EscapedPath())
	if !under || strings.Contains(path, "%") { // an escape could hide a ".."
		return ""
	}
	return path
}

func origin(u *url.URL) string {
	usualPort := "443"
	if u.Scheme == "http" {
		usualPort = "80"
	}
	return u.Scheme + "://" + strings.ToLower(u.Hostname()) + ":" + cmp.Or(u.Port(), usualPort)
}
