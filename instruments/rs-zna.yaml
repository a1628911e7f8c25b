role: receiver
title: Rohde & Schwarz ZNA
like: rs-znb
identity: {ask: "*IDN?", expect: '^Rohde.Schwarz, ?ZNA'}
