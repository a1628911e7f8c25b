role: receiver
title: Rohde & Schwarz ZVA
like: rs-znb
identity: {ask: "*IDN?", expect: '^Rohde.Schwarz, ?ZVA'}
