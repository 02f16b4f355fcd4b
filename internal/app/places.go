package app

import (
	"context"
	"net/url"
	"strings"
	"sync"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb"

	"revoker/internal/protection"
	"revoker/internal/secret"
	"revoker/internal/settings"
	"revoker/internal/store"
)

// newPlaces gives the members' CloudTrail a name that says who calls.
// A function whose keys secret and queue are in one account is there itself, so it need not ask STS during a request.
func newPlaces(s settings.Settings, config aws.Config, commandLine *CommandLine) *store.Places {
	if commandLine != nil {
		return store.NewPlaces(s.Places, config, "revoker-cli")
	}
	places := store.NewPlaces(s.Places, config, "revoker")
	account := s.KeysSecret.Place().Account
	if account != "" && strings.Contains(s.QueueURL, "/"+account+"/") {
		places.SeenAtHome(string(s.KeysSecret))
	}
	return places
}

// storeOfKeys reads a keys secret that is given by its ARN with the caller's own credentials, whether its place is listed or not.
func storeOfKeys(s settings.Settings, everywhere, atHome *store.Store) *store.Store {
	if s.KeysSecret.Place() == (secret.Place{}) {
		return everywhere // which learns home's account from it
	}
	return atHome
}

// newTable returns nil if there is no table, or no other place for it to be about.
func newTable(s settings.Settings, config aws.Config) *protection.Table {
	if !s.Places.Several() || s.Places.Table == "" {
		return nil
	}
	config.AccountIDEndpointMode = aws.AccountIDEndpointModeDisabled // so that its host is known before the first call
	client := sync.OnceValue(func() *dynamodb.Client { return dynamodb.NewFromConfig(config) })
	return &protection.Table{Name: s.Places.Table, Client: client}
}

// tableURL returns where the table's calls go. It is empty if the SDK cannot tell, which the first call then reports.
func tableURL(table *protection.Table) *url.URL {
	o := table.Client().Options()
	endpoint, _ := o.EndpointResolverV2.ResolveEndpoint(context.Background(), dynamodb.EndpointParameters{
		Region: &o.Region, Endpoint: o.BaseEndpoint,
	})
	return &endpoint.URI
}
