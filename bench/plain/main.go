// Command plain is revoker with none of its start-up tuning: it opens each connection when it needs it.
package main

import (
	"context"
	"log"
	"net/http"

	"github.com/aws/aws-lambda-go/lambda"
	"github.com/aws/aws-sdk-go-v2/config"

	"revoker/handler"
)

func main() {
	transport := &http.Transport{MaxIdleConnsPerHost: 32}
	aws, err := config.LoadDefaultConfig(context.Background(), config.WithHTTPClient(&http.Client{Transport: transport}))
	if err != nil {
		log.Fatal(err)
	}
	h, err := handler.New(handler.Config{AWS: aws, Transport: transport})
	if err != nil {
		log.Fatal(err)
	}
	lambda.Start(h)
}
