"""Operations that slice a part into layers: Laminate, Sheets and Deposit, and what they share."""
